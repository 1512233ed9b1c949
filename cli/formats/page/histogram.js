/* Histograms of times, on a logarithmic axis: each bar spans a power of two. */

const HISTOGRAM_LEAST_BARS = 12;

/** @param {number} ns @returns {number} */
function barOf(ns) {
    return ns < 1 ? 0 : Math.floor(Math.log2(ns));
}

/**
 * The bars from the first in use to the last, widened until they hold a few ticks of the axis.
 * @param {Bin[]} bins
 * @returns {{first: number, counts: number[]}}
 */
function barsOf(bins) {
    const lowest = barOf(bins[0][0]);
    const used = barOf(bins[bins.length - 1][0]) - lowest + 1;
    const length = Math.max(used, HISTOGRAM_LEAST_BARS);
    const first = Math.max(0, lowest - Math.floor((length - used) / 2));
    const counts = new Array(length).fill(0);
    for (const [start, count] of bins) counts[barOf(start) - first] += count;
    return { first, counts };
}

/**
 * A tick at each power of ten.
 * @param {number} first
 * @param {number} length
 * @returns {HTMLElement}
 */
function timeAxis(first, length) {
    const axis = element("div", { class: "axis" });
    for (let ns = 1; Math.log2(ns) < first + length; ns *= 10) {
        if (Math.log2(ns) < first) continue;
        const tick = element("span", {}, formatTime(ns).replace(/\.0+ /, " "));
        tick.style.left = `${(100 * (Math.log2(ns) - first)) / length}%`;
        axis.append(tick);
    }
    return axis;
}

/**
 * @param {string} title
 * @param {string} tone
 * @param {Bin[]} bins
 * @param {string} summary
 * @returns {HTMLElement}
 */
function histogram(title, tone, bins, summary) {
    const note = element("span", {}, bins.length ? summary : "none recorded");
    const figure = element("figure", { class: `histogram ${tone}` });
    figure.append(element("figcaption", {}, element("b", {}, title), note));
    if (bins.length === 0) return figure;

    const { first, counts } = barsOf(bins);
    const tallest = largestOf(counts, (count) => count);
    const bars = counts.map((count, i) => {
        const range = `${formatTime(2 ** (first + i))} to ${formatTime(2 ** (first + i + 1))}`;
        const label = `${range}: ${formatCount(count)}`;
        const fill = count ? element("span", {}) : null;
        if (fill) fill.style.height = `${(100 * count) / tallest}%`;
        const bar = element("div", { class: "bar", role: "img", "aria-label": label }, fill);
        bar.addEventListener("mouseenter", () => (note.textContent = label));
        bar.addEventListener("mouseleave", () => (note.textContent = summary));
        return bar;
    });
    figure.append(element("div", { class: "bars" }, ...bars), timeAxis(first, counts.length));
    return figure;
}

/** @param {Figures} figures @returns {HTMLElement} */
function histogramPair(figures) {
    /** @type {(prefix: string, longest: string) => string} */
    const summary = (prefix, longest) =>
        [
            `p50 ${formatTime(valueOf(figures, `${prefix}_p50_ns`))}`,
            `p99 ${formatTime(valueOf(figures, `${prefix}_p99_ns`))}`,
            `max ${formatTime(valueOf(figures, longest))}`,
        ].join(" · ");
    const longestWait = valueOf(figures, "wait_max_ns") ? "wait_max_ns" : "idle_max_ns";
    return element(
        "div",
        { class: "halves" },
        histogram("Waits", "wait", figures.waits, summary("wait", longestWait)),
        histogram("Holds, sampled", "hold", figures.holds, summary("hold", "hold_max_ns")),
    );
}
