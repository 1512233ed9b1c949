/* A flame graph that zooms and searches. Callers are above their callees. */

/**
 * @typedef {object} FlameNode
 * @property {Frame} frame
 * @property {number} ns Its own time and that of everything under it.
 * @property {FlameNode | null} parent
 * @property {Map<Frame, FlameNode>} children
 */

const FLAME_ROW_PIXELS = 20;
/* Shares of the graph's width. A narrower box is too thin to click: zooming in brings it back. */
const FLAME_NARROWEST_SHARE = 0.003;
const FLAME_NARROWEST_LABEL = 0.03;
const FLAME_SHADES = 5;

/** @param {Frame} frame @param {FlameNode | null} parent @returns {FlameNode} */
function flameNode(frame, parent) {
    return { frame, ns: 0, parent, children: new Map() };
}

/**
 * @param {Stack[]} stacks
 * @param {Frame[]} frames
 * @param {boolean} leafFirst
 * @returns {FlameNode}
 */
function mergeStacks(stacks, frames, leafFirst) {
    const root = flameNode({ name: "all", place: "", module: "" }, null);
    for (const stack of stacks) {
        let node = root;
        root.ns += stack.ns;
        for (const index of leafFirst ? stack.frames : [...stack.frames].reverse()) {
            const frame = frames[index];
            const child = node.children.get(frame) ?? flameNode(frame, node);
            node.children.set(frame, child);
            child.ns += stack.ns;
            node = child;
        }
    }
    return root;
}

/**
 * The time under matching frames. A match below another match is not counted twice.
 * @param {FlameNode} node
 * @param {(frame: Frame) => boolean} matches
 * @returns {number}
 */
function matchedTime(node, matches) {
    if (node.parent && matches(node.frame)) return node.ns;
    return sumOf([...node.children.values()], (child) => matchedTime(child, matches));
}

/**
 * A function has the same shade wherever it appears.
 * @param {string} name
 * @returns {number}
 */
function shadeOf(name) {
    let hash = 0;
    for (let i = 0; i < name.length; i++) hash = (hash * 31 + name.charCodeAt(i)) >>> 0;
    return hash % FLAME_SHADES;
}

class FlameGraph {
    /** @param {Stack[]} stacks @param {Frame[]} frames @param {string} tone */
    constructor(stacks, frames, tone) {
        this.stacks = stacks;
        this.frames = frames;
        this.root = mergeStacks(stacks, frames, false);
        this.zoomed = this.root;
        /** @type {((frame: Frame) => boolean) | null} */
        this.matches = null;
        /** @type {Map<FlameNode, HTMLElement>} */
        this.boxes = new Map();

        this.canvas = element("div", { class: `flame ${tone}` });
        this.pointedAt = element("span", { class: "pointed-at" });
        this.found = element("span", { class: "found", role: "status" });
        this.caption = element("div", { class: "caption" }, this.pointedAt, this.found);
        this.reset = button("Reset zoom", () => this.zoom(this.root), { class: "reset" });
        this.flip = button("Leaf first", () => this.turnOver(), {
            class: "flip",
            "aria-pressed": "false",
        });
        this.searchBox = searchBox("Search frames", (query) => this.search(query));
        this.canvas.addEventListener("mouseleave", () => this.describe(this.zoomed));
        this.canvas.addEventListener("keydown", (event) => {
            if (event.key === "Escape") this.zoom(this.root);
        });
        this.draw();
    }

    /** @param {FlameNode} node @returns {void} */
    zoom(node) {
        this.zoomed = node;
        this.draw();
        this.boxes.get(node)?.focus({ preventScroll: true });
    }

    /** @returns {void} */
    turnOver() {
        const leafFirst = this.flip.getAttribute("aria-pressed") !== "true";
        this.flip.setAttribute("aria-pressed", String(leafFirst));
        this.zoomed = this.root = mergeStacks(this.stacks, this.frames, leafFirst);
        this.draw();
    }

    /** @param {string} query @returns {void} */
    search(query) {
        const matches = matcher(query);
        this.matches = query
            ? (frame) => [frame.name, frame.place, frame.module].some(matches)
            : null;
        this.draw();
    }

    /** @param {FlameNode} node @returns {void} */
    describe(node) {
        const share = formatShare(shareOf(node.ns, this.root.ns));
        const { name, place, module } = node.frame;
        this.pointedAt.replaceChildren(
            element("b", {}, `${formatTime(node.ns)} (${share})`),
            element("code", {}, name),
            element("span", {}, [place, module].filter(Boolean).join(" in ")),
        );
    }

    /** @returns {void} */
    draw() {
        /** @type {FlameNode[]} */
        const callers = [];
        for (let node = this.zoomed.parent; node; node = node.parent) callers.unshift(node);
        this.boxes.clear();
        callers.forEach((node, depth) => this.addBox(node, depth, 0, 1).classList.add("above"));
        const rows = this.addTree(this.zoomed, callers.length, 0);

        const boxes = document.createDocumentFragment();
        for (const box of this.boxes.values()) boxes.append(box);
        this.canvas.replaceChildren(boxes);
        this.canvas.style.height = `${rows * FLAME_ROW_PIXELS}px`;
        this.canvas.classList.toggle("searching", this.matches !== null);
        this.reset.disabled = this.zoomed === this.root;
        this.found.textContent = this.searchResult();
        this.describe(this.zoomed);
    }

    /** @returns {string} */
    searchResult() {
        if (!this.matches) return "";
        const ns = matchedTime(this.root, this.matches);
        return ns
            ? `Matched ${formatTime(ns)} (${formatShare(shareOf(ns, this.root.ns))})`
            : "No match";
    }

    /**
     * @param {FlameNode} node
     * @param {number} depth
     * @param {number} left As a share of the graph's width.
     * @returns {number} The rows that the graph needs to show it.
     */
    addTree(node, depth, left) {
        this.addBox(node, depth, left, node.ns / this.zoomed.ns);
        let rows = depth + 1;
        for (const child of [...node.children.values()].sort((a, b) => b.ns - a.ns)) {
            const width = child.ns / this.zoomed.ns;
            if (width < FLAME_NARROWEST_SHARE) break;
            rows = Math.max(rows, this.addTree(child, depth + 1, left));
            left += width;
        }
        return rows;
    }

    /**
     * @param {FlameNode} node
     * @param {number} depth
     * @param {number} left
     * @param {number} width
     * @returns {HTMLElement}
     */
    addBox(node, depth, left, width) {
        const { name } = node.frame;
        const box = button("", () => this.zoom(node), {
            class: node.parent ? `shade${shadeOf(name)}` : "root",
            "aria-label": name,
        });
        if (width >= FLAME_NARROWEST_LABEL) box.append(nameAndPlace(node.frame));
        box.classList.toggle("match", Boolean(node.parent && this.matches?.(node.frame)));
        box.style.top = `${depth * FLAME_ROW_PIXELS}px`;
        box.style.left = `${100 * left}%`;
        box.style.width = `${100 * width}%`;
        for (const event of ["mouseenter", "focus"])
            box.addEventListener(event, () => this.describe(node));
        this.boxes.set(node, box);
        return box;
    }
}

/**
 * @param {{id: string, title: string, hint: string, tone: string}} labels
 * @param {Stack[]} stacks
 * @param {Frame[]} frames
 * @returns {HTMLElement}
 */
function flamePanel({ id, title, hint, tone }, stacks, frames) {
    if (stacks.length === 0)
        return panel(id, title, hint, [], emptyNote("No time was recorded here."));
    const graph = new FlameGraph(stacks, frames, tone);
    return panel(
        id,
        title,
        hint,
        [graph.reset, graph.flip, graph.searchBox],
        graph.canvas,
        graph.caption,
    );
}
