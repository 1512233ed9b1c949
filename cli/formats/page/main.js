/* Puts the page together. */

const FIRST_FINDINGS = 4;

/** @returns {HTMLElement} */
function themeButton() {
    const page = document.documentElement;
    const system = matchMedia("(prefers-color-scheme: dark)");
    /** @type {(dark: boolean) => void} */
    const setDark = (dark) => {
        page.dataset.theme = dark ? "dark" : "light";
        toggle.textContent = dark ? "Light" : "Dark";
    };
    const toggle = button("", () => setDark(page.dataset.theme !== "dark"), { id: "theme" });
    system.addEventListener("change", () => setDark(system.matches));
    setDark(system.matches);
    return toggle;
}

/** @param {Report} report @returns {HTMLElement} */
function masthead(report) {
    return element(
        "header",
        { class: "masthead" },
        element("span", { class: "brand" }, "lockstat"),
        element(
            "div",
            { class: "heading" },
            element("h1", { title: report.command }, report.command),
            element("p", {}, report.facts.join(" · ")),
        ),
        themeButton(),
    );
}

/** @param {string[]} warnings @returns {HTMLElement | null} */
function warningList(warnings) {
    if (warnings.length === 0) return null;
    const list = element("div", { class: "warnings" });
    for (const warning of warnings) list.append(element("p", {}, warning));
    return list;
}

/** @param {Figures} total @returns {HTMLElement} */
function headlineFigures(total) {
    /** @type {(name: string) => number} */
    const value = (name) => valueOf(total, name);
    const calls = Math.max(value("acquired"), value("contended"));
    const tiles = [
        ["Time lost to locks", formatTime(value("wait_ns")), "over all threads"],
        [
            "Acquisitions",
            formatCount(value("acquired")),
            `${formatShare(shareOf(value("biased"), value("acquired")))} biased`,
        ],
        [
            "Had to wait",
            formatCount(value("contended")),
            `${formatShare(shareOf(value("contended"), calls))} of calls`,
        ],
        [
            "Longest wait",
            formatTime(value("wait_max_ns")),
            `p99 ${formatTime(value("wait_p99_ns"))}`,
        ],
    ];
    return element(
        "dl",
        { class: "tiles" },
        ...tiles.map(([label, figure, note]) =>
            element(
                "div",
                {},
                element("dt", {}, label),
                element("dd", {}, element("b", {}, figure), element("span", {}, note)),
            ),
        ),
    );
}

/** @param {Finding[]} advice @returns {HTMLElement | null} */
function advicePanel(advice) {
    if (advice.length === 0) return null;
    const findings = advice.map(({ title, evidence, change }) =>
        element(
            "article",
            {},
            element("h3", {}, title),
            ...evidence.map((line) => element("p", { class: "evidence" }, line)),
            element("p", { class: "change" }, change),
        ),
    );
    const first = element("div", { class: "findings" }, ...findings.slice(0, FIRST_FINDINGS));
    const rest = element("div", { class: "findings" }, ...findings.slice(FIRST_FINDINGS));
    const more = element(
        "details",
        {},
        element("summary", {}, `${rest.children.length} more`),
        rest,
    );
    return panel("advice", "Advice", "", [], first, rest.hasChildNodes() ? more : null);
}

/** @param {Report} report @returns {HTMLElement} */
function wholePage(report) {
    const ranking = new Ranking(report);
    const waiters = {
        id: "waiters",
        title: "Waiters",
        hint: "Stacks that waited, by time lost. Click to zoom.",
        tone: "wait",
    };
    const holders = {
        id: "holders",
        title: "Holders",
        hint: "Stacks that held the lock meanwhile, by the wait they caused.",
        tone: "hold",
    };
    return element(
        "main",
        {},
        masthead(report),
        warningList(report.warnings),
        headlineFigures(report.total),
        advicePanel(report.advice),
        ranking.panel(),
        pairsPanel(report.pairs, (site) => ranking.openSite(site)),
        flamePanel(waiters, report.waiters, report.frames),
        flamePanel(holders, report.holders, report.frames),
        panel(
            "times",
            "Times",
            "How long the waits and holds were, over all locks.",
            [],
            histogramPair(report.total),
        ),
        element(
            "footer",
            {},
            `lockstat ${report.version}. Blame, holds and stacks are estimates. `,
            "Condvar waits are idle time, and not counted as lost.",
        ),
    );
}

/** @returns {void} */
function start() {
    /** @type {Report} */
    const report = JSON.parse(document.getElementById("report")?.textContent ?? "");
    document.title = `lockstat: ${report.command}`;
    document.body.append(wholePage(report));
}

start();
