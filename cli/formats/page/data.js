/* What cli/formats/html_data.c puts in the page. It is private to the page, and may change. */

/**
 * @typedef {object} Frame
 * @property {string} name
 * @property {string} place File and line. Callers have none, so that a function is one box.
 * @property {string} module
 */

/**
 * @typedef {object} Stack
 * @property {number[]} frames Places in Report.frames, innermost first.
 * @property {number} ns
 */

/** @typedef {[startNs: number, count: number]} Bin */

/**
 * @typedef {object} Figures
 * @property {Record<string, number>} values Counters and percentiles; those at zero are left out.
 * @property {Bin[]} waits
 * @property {Bin[]} holds
 */

/**
 * @typedef {object} Row
 * @property {string} name
 * @property {string} fullName With its template arguments.
 * @property {string} place
 * @property {string} kind
 * @property {boolean} exact
 * @property {Figures} figures
 * @property {number} [site] Joins a call site to its pairs.
 * @property {string[]} [related] The locks of a site, or the sites of a lock.
 */

/** @typedef {{site: number, name: string, place: string}} PairEnd */
/** @typedef {{waiter: PairEnd, holder: PairEnd, ns: number}} Pair */

/**
 * @typedef {object} Measure
 * @property {string} name
 * @property {string} label
 * @property {string} help
 * @property {boolean} time
 * @property {boolean} estimated
 */

/** @typedef {{title: string, evidence: string[], change: string}} Finding */

/**
 * @typedef {object} Report
 * @property {string} version
 * @property {string} command
 * @property {string[]} facts
 * @property {string[]} warnings
 * @property {Measure[]} measures
 * @property {Figures} total
 * @property {string} view The table to show first.
 * @property {Record<string, Row[]>} tables
 * @property {Frame[]} frames
 * @property {Stack[]} waiters
 * @property {Stack[]} holders
 * @property {Pair[]} pairs Most wait first.
 * @property {Finding[]} advice
 */

/** @param {Figures} figures @param {string} name @returns {number} */
function valueOf(figures, name) {
    return figures.values[name] ?? 0;
}

/** @param {Measure} measure @param {number} value @returns {string} */
function formatMeasure(measure, value) {
    return measure.time ? formatTime(value) : formatCount(value);
}

/** @param {{name: string, place: string}} named @returns {HTMLElement} */
function nameAndPlace({ name, place }) {
    return element(
        "span",
        { class: "named", title: `${name} ${place}` },
        cutAtStart("name", name),
        place && place !== name ? cutAtStart("place", place) : null,
    );
}
