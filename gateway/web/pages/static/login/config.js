// What the gateway wrote into the page: its settings, and its words in the user's language.

export const root = document.getElementById("stage");
export const config = JSON.parse(root.dataset.config);

/** For the browser client, which is part of the one script at /login/page.js. */
export const connection = { baseUrl: new URL("..", import.meta.url), clientId: config.clientId };

/** A table's own entry, so that a name such as "constructor" finds nothing. */
export function own(table, name) {
  return Object.prototype.hasOwnProperty.call(table, name) ? table[name] : undefined;
}
