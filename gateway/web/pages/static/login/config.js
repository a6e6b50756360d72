// What the gateway wrote into the page: its settings, and its words in the user's language.

export const root = document.getElementById("stage");
export const config = JSON.parse(root.dataset.config);

/** A table's own entry, so that a name such as "constructor" finds nothing. */
export function own(table, name) {
  return Object.prototype.hasOwnProperty.call(table, name) ? table[name] : undefined;
}
