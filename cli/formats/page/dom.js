/* Building elements and wording figures. A name only ever becomes a text node, never markup. */

/** @typedef {Node | string | null} Child */

/**
 * @template {Element} Made
 * @param {Made} made
 * @param {Record<string, string>} attributes
 * @param {Child[]} children
 * @returns {Made}
 */
function furnish(made, attributes, children) {
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    for (const child of children) if (child !== null) made.append(child);
    return made;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function element(tag, attributes, ...children) {
    return furnish(document.createElement(tag), attributes, children);
}

/**
 * @param {string} tag
 * @param {Record<string, string>} attributes
 * @param {...Node} children
 * @returns {SVGElement}
 */
function svgElement(tag, attributes, ...children) {
    return furnish(
        document.createElementNS("http://www.w3.org/2000/svg", tag),
        attributes,
        children,
    );
}

/**
 * @param {string} label
 * @param {() => void} onClick
 * @param {Record<string, string>} attributes
 * @returns {HTMLButtonElement}
 */
function button(label, onClick, attributes = {}) {
    const made = element("button", { type: "button", ...attributes }, label);
    made.addEventListener("click", onClick);
    return made;
}

/**
 * @param {string} label
 * @param {(text: string) => void} onInput
 * @returns {HTMLInputElement}
 */
function searchBox(label, onInput) {
    const box = element("input", { type: "search", placeholder: label, "aria-label": label });
    box.addEventListener("input", () => onInput(box.value));
    return box;
}

/**
 * Plain text in any letter case, since C++ names are full of what a pattern would read as
 * syntax. Text between slashes is a regular expression.
 * @param {string} query
 * @returns {(text: string) => boolean}
 */
function matcher(query) {
    const between = /^\/(.+)\/$/.exec(query);
    if (between) {
        try {
            const pattern = new RegExp(between[1], "i");
            return (text) => pattern.test(text);
        } catch {
            /* Not a valid pattern, so it is meant as text. */
        }
    }
    const wanted = query.toLowerCase();
    return (text) => text.toLowerCase().includes(wanted);
}

/**
 * @param {string} id
 * @param {string} title
 * @param {string} hint
 * @param {Child[]} tools
 * @param {...Child} body
 * @returns {HTMLElement}
 */
function panel(id, title, hint, tools, ...body) {
    const heading = element(
        "div",
        { class: "heading" },
        element("h2", {}, title),
        element("p", {}, hint),
    );
    const head = element("header", {}, heading, element("div", { class: "tools" }, ...tools));
    return element("section", { id, class: "panel" }, head, ...body);
}

/**
 * Text that loses its start when it does not fit, since a::b::c says the most at its end.
 * @param {string} className
 * @param {string} text
 * @returns {HTMLElement}
 */
function cutAtStart(className, text) {
    return element("span", { class: `${className} cut` }, element("bdi", { dir: "ltr" }, text));
}

/** @param {string} text @returns {HTMLElement} */
function emptyNote(text) {
    return element("p", { class: "empty" }, text);
}

/** @param {number} share @param {string} tone @returns {HTMLElement} */
function meter(share, tone) {
    const fill = element("span", {});
    fill.style.width = `${100 * share}%`;
    return element("span", { class: `meter ${tone}`, "aria-hidden": "true" }, fill);
}

/** @param {number} part @param {number} whole @returns {number} */
function shareOf(part, whole) {
    return whole > 0 ? part / whole : 0;
}

/** @template T @param {T[]} items @param {(item: T) => number} value @returns {number} */
function sumOf(items, value) {
    return items.reduce((sum, item) => sum + value(item), 0);
}

/** @template T @param {T[]} items @param {(item: T) => number} value @returns {number} */
function largestOf(items, value) {
    return items.reduce((largest, item) => Math.max(largest, value(item)), 0);
}

/** @type {[number, string][]} */
const TIME_UNITS = [
    [1e9, "s"],
    [1e6, "ms"],
    [1e3, "µs"],
];

/** @param {number} ns @returns {string} */
function formatTime(ns) {
    if (ns === 0) return "0";
    const rounded = Number(ns.toPrecision(3));
    for (const [size, unit] of TIME_UNITS) {
        const value = rounded / size;
        if (value >= 1000) return `${formatCount(ns / size)} ${unit}`;
        if (value >= 1) return `${value.toPrecision(3)} ${unit}`;
    }
    return `${Math.round(ns)} ns`;
}

/** @param {number} count @returns {string} */
function formatCount(count) {
    return Math.round(count).toLocaleString("en-US");
}

/** @param {number} share @returns {string} */
function formatShare(share) {
    if (share === 0) return "0%";
    return share < 0.001 ? "<0.1%" : `${(100 * share).toFixed(1)}%`;
}
