// Brings the DOM into line with a tree of [tag, attributes, children] and strings. Nothing is ever parsed as HTML.
// Nodes are kept where they can be, so that focus, a selection and a zoomed chart outlast an update.

export function patch(parent, children) {
  const keyed = new Map();
  const plain = [];
  for (const node of parent.childNodes) {
    if (node.dataset?.key === undefined) plain.push(node);
    else keyed.set(node.dataset.key, node);
  }
  const nodes = children.map((child) => {
    const key = typeof child === "string" ? undefined : child[1]["data-key"];
    return updated(key === undefined ? plain.shift() : keyed.get(key), child);
  });
  const kept = new Set(nodes);
  for (const node of [...parent.childNodes]) if (!kept.has(node)) node.remove();
  let place = parent.firstChild;
  for (const node of nodes) {
    if (node === place) place = place.nextSibling;
    else parent.insertBefore(node, place);
  }
}

function updated(node, child) {
  if (typeof child === "string") {
    if (node?.nodeType !== Node.TEXT_NODE) return document.createTextNode(child);
    if (node.data !== child) node.data = child;
    return node;
  }
  const [tag, attributes, children] = child;
  if (node?.localName !== tag) node = document.createElement(tag);
  // Whether a disclosure is open is the reader's choice.
  for (const name of node.getAttributeNames()) if (!(name in attributes) && name !== "open") node.removeAttribute(name);
  for (const [name, value] of Object.entries(attributes)) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  if (!("data-figure" in attributes)) patch(node, children);
  return node;
}
