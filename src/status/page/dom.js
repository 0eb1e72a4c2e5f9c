// Text only ever reaches the page through textContent.

export const byId = (id) => document.getElementById(id);

export function add(parent, tag, className = "") {
  return Object.assign(parent.appendChild(document.createElement(tag)), { className });
}

/** Leaves unchanged text alone, so that a selection survives and a screen reader does not repeat it. */
export function setText(element, text, className = element.className) {
  if (element.textContent !== text) element.textContent = text;
  element.className = className;
}

/** Fills a description list with rows of `[term, text, className]`. */
export function setRows(id, rows) {
  const list = byId(id);
  while (list.children.length > rows.length) list.lastChild.remove();
  rows.forEach(([term, text, className = ""], i) => {
    const row = list.children[i] ?? add(list, "div");
    setText(row.children[0] ?? add(row, "dt"), term);
    setText(row.children[1] ?? add(row, "dd"), text, className);
  });
}

/** Fills a list with cards, each a list of `[tag, text, className]` that is as long as the others. */
export function setCards(id, cards) {
  const list = byId(id);
  while (list.children.length > cards.length) list.lastChild.remove();
  cards.forEach((parts, i) => {
    const card = list.children[i] ?? add(list, "li", "card");
    parts.forEach(([tag, text, className = ""], j) => setText(card.children[j] ?? add(card, tag), text, className));
  });
}
