/* Who blocks whom: holders on the left, waiters on the right, and a ribbon for the time between. */

const PAIRS_SHOWN = 8;
const PAIRS_LEAST_SHARE = 0.01; /* of the largest pair: a thinner ribbon could not be seen */
const PAIRS_RIBBON_PIXELS = 130; /* all the ribbons together */
const PAIRS_LABEL_PIXELS = 30;
const PAIRS_GAP_PIXELS = 6;

/**
 * @typedef {object} PairNode
 * @property {PairEnd} end
 * @property {number} ns
 * @property {number} height
 * @property {number} nextRibbon Where the top edge of its next ribbon goes.
 */

/**
 * One side of the diagram, from the top down.
 * @param {Pair[]} pairs
 * @param {"holder" | "waiter"} side
 * @param {number} pixelsPerNs
 * @returns {Map<number, PairNode>}
 */
function layOutSide(pairs, side, pixelsPerNs) {
    /** @type {Map<number, PairNode>} */
    const nodes = new Map();
    for (const pair of pairs) {
        const node = nodes.get(pair[side].site) ?? {
            end: pair[side],
            ns: 0,
            height: 0,
            nextRibbon: 0,
        };
        node.ns += pair.ns;
        nodes.set(node.end.site, node);
    }
    const ranked = [...nodes].sort(([, a], [, b]) => b.ns - a.ns);
    let top = 0;
    for (const [, node] of ranked) {
        const thickness = node.ns * pixelsPerNs;
        node.height = Math.max(thickness, PAIRS_LABEL_PIXELS) + PAIRS_GAP_PIXELS;
        node.nextRibbon = top + (node.height - thickness) / 2;
        top += node.height;
    }
    return new Map(ranked);
}

/** @param {Pair} pair @returns {string} */
function pairSentence({ waiter, holder, ns }) {
    /** @type {(end: PairEnd) => string} */
    const text = (end) => (end.place ? `${end.name} (${end.place})` : end.name);
    return `${text(waiter)} waited ${formatTime(ns)} for ${text(holder)}`;
}

/** @param {PairNode} from @param {PairNode} to @param {number} thickness @returns {SVGElement} */
function ribbon(from, to, thickness) {
    const [left, right] = [from.nextRibbon, to.nextRibbon];
    const [leftEnd, rightEnd] = [left + thickness, right + thickness];
    [from.nextRibbon, to.nextRibbon] = [leftEnd, rightEnd];
    const there = `M0 ${left} C50 ${left} 50 ${right} 100 ${right}`;
    const back = `V${rightEnd} C50 ${rightEnd} 50 ${leftEnd} 0 ${leftEnd} Z`;
    return svgElement("path", { d: `${there} ${back}` });
}

/**
 * The ribbons run from 0 to 100 across, and are stretched to fit.
 * @param {Pair[]} pairs
 * @param {Map<number, PairNode>} holders
 * @param {Map<number, PairNode>} waiters
 * @param {number} pixelsPerNs
 * @param {(text: string) => void} describe
 * @returns {SVGElement}
 */
function ribbons(pairs, holders, waiters, pixelsPerNs, describe) {
    const height = largestOf([holders, waiters], (side) =>
        sumOf([...side.values()], (node) => node.height),
    );
    const svg = svgElement(
        "svg",
        { viewBox: `0 0 100 ${height}`, height: String(height), preserveAspectRatio: "none" },
        svgElement(
            "linearGradient",
            { id: "blame" },
            svgElement("stop", { class: "hold", offset: "0" }),
            svgElement("stop", { class: "wait", offset: "1" }),
        ),
    );
    for (const [holder, from] of holders) {
        for (const [waiter, to] of waiters) {
            const pair = pairs.find((p) => p.holder.site === holder && p.waiter.site === waiter);
            if (!pair) continue;
            const path = ribbon(from, to, pair.ns * pixelsPerNs);
            path.setAttribute("aria-label", pairSentence(pair));
            path.addEventListener("mouseenter", () => describe(pairSentence(pair)));
            svg.append(path);
        }
    }
    return svg;
}

/**
 * @param {Pair[]} pairs
 * @param {(text: string) => void} describe
 * @param {(site: number) => void} openSite
 * @returns {HTMLElement}
 */
function pairDiagram(pairs, describe, openSite) {
    const pixelsPerNs = PAIRS_RIBBON_PIXELS / sumOf(pairs, (pair) => pair.ns);
    const holders = layOutSide(pairs, "holder", pixelsPerNs);
    const waiters = layOutSide(pairs, "waiter", pixelsPerNs);

    /** @type {(node: PairNode) => HTMLElement} */
    const label = (node) => {
        const made = button("", () => openSite(node.end.site));
        const stub = element("i", {});
        made.style.height = `${node.height}px`;
        stub.style.height = `${node.ns * pixelsPerNs}px`;
        made.append(nameAndPlace(node.end), element("b", {}, formatTime(node.ns)), stub);
        return made;
    };
    return element(
        "div",
        { class: "pairs" },
        element("div", { class: "side hold" }, ...[...holders.values()].map(label)),
        ribbons(pairs, holders, waiters, pixelsPerNs, describe),
        element("div", { class: "side wait" }, ...[...waiters.values()].map(label)),
    );
}

/** @param {Pair[]} pairs @param {(site: number) => void} openSite @returns {HTMLElement} */
function pairsPanel(pairs, openSite) {
    const title = "Who blocks whom";
    const hint = "The line on the left held a lock while the line on the right waited for it.";
    if (pairs.length === 0)
        return panel("pairs", title, hint, [], emptyNote("No pairs were recorded."));

    const shown = pairs
        .slice(0, PAIRS_SHOWN)
        .filter((pair) => pair.ns >= PAIRS_LEAST_SHARE * pairs[0].ns);
    const pointedAt = element("span", { class: "pointed-at" }, pairSentence(pairs[0]));
    const covered = shareOf(
        sumOf(shown, (pair) => pair.ns),
        sumOf(pairs, (pair) => pair.ns),
    );
    const part = `${shown.length} of ${formatCount(pairs.length)}`;
    const cut = `Top ${part} pairs: ${formatShare(covered)} of the time`;
    const caption = element("div", { class: "caption" }, pointedAt);
    if (shown.length < pairs.length) caption.append(element("span", { class: "found" }, cut));
    const diagram = pairDiagram(shown, (text) => (pointedAt.textContent = text), openSite);
    return panel("pairs", title, hint, [], diagram, caption);
}
