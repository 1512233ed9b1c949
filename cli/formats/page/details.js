/* What opens under a row of the ranking. */

const DETAIL_LIST_LENGTH = 6;

/** @param {string} title @param {HTMLElement[]} items @returns {HTMLElement | null} */
function detailList(title, items) {
    if (items.length === 0) return null;
    const list = element("ul", {}, ...items.slice(0, DETAIL_LIST_LENGTH));
    const rest = items.slice(DETAIL_LIST_LENGTH);
    if (rest.length > 0) {
        const more = element(
            "li",
            {},
            button(`${formatCount(rest.length)} more`, () => {
                more.remove();
                for (const item of rest) list.append(item);
            }),
        );
        list.append(more);
    }
    return element("div", {}, element("h3", {}, title), list);
}

/**
 * The other ends of the pairs that have this site at one end.
 * @param {Pair[]} pairs
 * @param {number | undefined} site
 * @param {"waiter" | "holder"} side
 * @returns {HTMLElement[]}
 */
function partnersOf(pairs, site, side) {
    return pairs
        .filter((pair) => pair[side].site === site)
        .map((pair) => {
            const partner = side === "waiter" ? pair.holder : pair.waiter;
            return element("li", {}, nameAndPlace(partner), element("b", {}, formatTime(pair.ns)));
        });
}

/** @param {Figures} figures @param {Measure[]} measures @returns {HTMLElement} */
function counterList(figures, measures) {
    const entries = measures
        .filter((measure) => valueOf(figures, measure.name) > 0)
        .map((measure) =>
            element(
                "div",
                { title: measure.help },
                element("dt", {}, measure.label),
                element(
                    "dd",
                    {},
                    measure.estimated ? "~" : "",
                    formatMeasure(measure, valueOf(figures, measure.name)),
                ),
            ),
        );
    return element("dl", { class: "counters" }, ...entries);
}

/** @param {Row} row @param {Report} report @returns {HTMLElement} */
function rowDetails(row, report) {
    const related = (row.related ?? []).map((text) => element("li", {}, element("code", {}, text)));
    const hasTimes = row.figures.waits.length + row.figures.holds.length > 0;
    return element(
        "div",
        { class: "details" },
        element("p", { class: "place" }, element("code", {}, row.fullName), " ", row.place),
        hasTimes ? histogramPair(row.figures) : null,
        element(
            "div",
            { class: "lists" },
            detailList("Waited for", partnersOf(report.pairs, row.site, "waiter")),
            detailList("Held up", partnersOf(report.pairs, row.site, "holder")),
            detailList(row.site === undefined ? "Call sites" : "Locks", related),
        ),
        counterList(row.figures, report.measures),
    );
}
