/* The ranked tables: one tab for each view, with sorting, a filter and rows that open. */

/** @typedef {{id: string, title: string, subject: string, columns: string[]}} Tab */

const RANKING_FIRST_ROWS = 8;
const RANKING_MORE_ROWS = 100;
const WAIT_COLUMNS = ["wait_ns", "blame_ns", "acquired", "contended", "wait_p99_ns", "wait_max_ns"];

/** @type {Tab[]} */
const TABS = [
    { id: "site", title: "Sites", subject: "call site", columns: WAIT_COLUMNS },
    {
        id: "holder",
        title: "Holders",
        subject: "holder",
        columns: ["blame_ns", "wait_ns", "acquired", "hold_ns", "hold_p99_ns", "hold_max_ns"],
    },
    {
        id: "lock",
        title: "Locks",
        subject: "lock",
        columns: [
            "wait_ns",
            "acquired",
            "contended",
            "hold_ns",
            "biased",
            "inflations",
            "revocations",
        ],
    },
    {
        id: "thread",
        title: "Threads",
        subject: "thread",
        columns: ["wait_ns", "acquired", "contended", "wait_max_ns", "parks", "idle_ns"],
    },
    { id: "module", title: "Modules", subject: "module", columns: WAIT_COLUMNS },
    {
        id: "cond",
        title: "Condvars",
        subject: "call site",
        columns: ["idle_ns", "cond_waits", "timeouts", "signals", "broadcasts", "empty_signals"],
    },
];

/**
 * The columns that get a bar, and its tone.
 * @type {Record<string, string | undefined>}
 */
const METERED = { wait_ns: "wait", blame_ns: "hold" };

class Ranking {
    /** @param {Report} report */
    constructor(report) {
        this.report = report;
        this.measures = new Map(report.measures.map((measure) => [measure.name, measure]));
        this.tab = TABS.find((tab) => tab.id === report.view) ?? TABS[0];
        /**
         * Null for the order that the command gave.
         * @type {string | null}
         */
        this.sortedBy = null;
        this.ascending = false;
        this.limit = RANKING_FIRST_ROWS;
        /** @type {Set<Row>} */
        this.opened = new Set();

        const offered = TABS.filter((tab) => tab === this.tab || report.tables[tab.id].length > 0);
        this.tabButtons = offered.map((tab) =>
            button(tab.title, () => this.show(tab), { "data-tab": tab.id }),
        );
        this.filter = searchBox("Filter rows", () => this.draw());
        this.body = element("div", {});
        this.draw();
    }

    /** @param {Tab} tab @returns {void} */
    show(tab) {
        this.tab = tab;
        this.sortedBy = null;
        this.limit = RANKING_FIRST_ROWS;
        this.draw();
    }

    /** @param {string} name @returns {void} */
    sortBy(name) {
        this.ascending = this.sortedBy === name && !this.ascending;
        this.sortedBy = name;
        this.draw();
        /** @type {HTMLElement | null} */ (
            this.body.querySelector("th[aria-sort] button")
        )?.focus();
    }

    /**
     * Scrolls to a call site and opens it, if a table has it.
     * @param {number} site
     * @returns {void}
     */
    openSite(site) {
        for (const tab of TABS) {
            const rank = this.report.tables[tab.id].findIndex((row) => row.site === site);
            if (rank < 0) continue;
            this.opened = new Set([this.report.tables[tab.id][rank]]);
            this.filter.value = "";
            [this.tab, this.sortedBy, this.limit] = [
                tab,
                null,
                Math.max(RANKING_FIRST_ROWS, rank + 1),
            ];
            this.draw();
            this.body.querySelector(".opened")?.scrollIntoView({ block: "center" });
            return;
        }
    }

    /** @returns {Row[]} */
    chosenRows() {
        const matches = matcher(this.filter.value);
        const rows = this.report.tables[this.tab.id].filter((row) =>
            [row.name, row.fullName, row.place, row.kind].some(matches),
        );
        const { sortedBy } = this;
        if (sortedBy === null) return rows;
        const sign = this.ascending ? 1 : -1;
        return rows.sort(
            (a, b) => sign * (valueOf(a.figures, sortedBy) - valueOf(b.figures, sortedBy)),
        );
    }

    /** @returns {void} */
    draw() {
        for (const tab of this.tabButtons)
            tab.setAttribute("aria-pressed", String(tab.dataset.tab === this.tab.id));
        const rows = this.chosenRows();
        if (rows.length === 0) {
            this.body.replaceChildren(
                emptyNote(this.filter.value ? "No row matches." : "Nothing was recorded."),
            );
            return;
        }
        const columns = this.tab.columns.flatMap((name) => this.measures.get(name) ?? []);
        const shown = rows.slice(0, this.limit);
        const body = element("tbody", {});
        shown.forEach((row, rank) => this.addRow(body, row, rank + 1, columns));
        const table = element("table", {}, this.headings(columns), body);
        this.body.replaceChildren(
            element("div", { class: "scroller" }, table),
            this.footer(shown, rows.length),
        );
    }

    /** @param {Measure[]} columns @returns {HTMLElement} */
    headings(columns) {
        const cells = columns.map((measure) => {
            const cell = element("th", {
                class: "figure",
                "data-measure": measure.name,
                title: measure.help,
            });
            cell.append(button(measure.label, () => this.sortBy(measure.name)));
            if (measure.name === this.sortedBy)
                cell.setAttribute("aria-sort", this.ascending ? "ascending" : "descending");
            return cell;
        });
        const labels = ["#", this.tab.subject, ""].map((label) => element("th", {}, label));
        return element("thead", {}, element("tr", {}, ...labels, ...cells));
    }

    /** @param {Row} row @param {Measure} measure @returns {HTMLElement} */
    figureCell(row, measure) {
        const value = valueOf(row.figures, measure.name);
        const cell = element(
            "td",
            { class: value ? "figure" : "figure zero" },
            formatMeasure(measure, value),
        );
        const tone = METERED[measure.name];
        const share = Math.min(1, shareOf(value, valueOf(this.report.total, "wait_ns")));
        if (tone) {
            cell.title = `${formatShare(share)} of all the time lost`;
            cell.append(meter(share, tone));
        }
        return cell;
    }

    /**
     * @param {HTMLElement} body
     * @param {Row} row
     * @param {number} rank
     * @param {Measure[]} columns
     * @returns {void}
     */
    addRow(body, row, rank, columns) {
        const opener = element("button", { type: "button" }, nameAndPlace(row));
        const line = element(
            "tr",
            { class: "row" },
            element("td", { class: "rank" }, String(rank)),
            element("td", { class: "subject" }, opener),
            element("td", { class: "kind" }, row.kind, row.exact ? "" : " ~"),
            ...columns.map((measure) => this.figureCell(row, measure)),
        );
        const details = element("td", { colspan: String(line.children.length) });
        const under = element("tr", { class: "under" }, details);
        const refresh = () => {
            const open = this.opened.has(row);
            line.classList.toggle("opened", open);
            opener.setAttribute("aria-expanded", String(open));
            under.hidden = !open;
            if (open) details.replaceChildren(rowDetails(row, this.report));
        };
        line.addEventListener("click", () => {
            if (!this.opened.delete(row)) this.opened.add(row);
            refresh();
        });
        refresh();
        body.append(line, under);
    }

    /** @param {Row[]} shown @param {number} count @returns {HTMLElement} */
    footer(shown, count) {
        const showMore = () => {
            this.limit += RANKING_MORE_ROWS;
            this.draw();
        };
        return element(
            "div",
            { class: "caption" },
            shown.length < count
                ? button(`Show more (${shown.length} of ${formatCount(count)})`, showMore, {
                      class: "more",
                  })
                : null,
            shown.every((row) => row.exact)
                ? null
                : element("span", {}, "~ Counts are shared out from samples."),
        );
    }

    /** @returns {HTMLElement} */
    panel() {
        const tabs = element(
            "div",
            { class: "tabs", role: "group", "aria-label": "View" },
            ...this.tabButtons,
        );
        return panel(
            "ranking",
            "Ranking",
            "Click a row for its details.",
            [tabs, this.filter],
            this.body,
        );
    }
}
