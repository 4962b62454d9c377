// Describes a request once, both for sending it and for showing it as a curl line.

/** @typedef {Record<string, string | number | boolean | undefined>} Query */

/**
 * @typedef {object} Call
 * @property {string} path relative to the page, which a proxy may serve under a prefix
 * @property {Query} [query]
 * @property {object} [json]
 * @property {File[]} [files]
 * @property {"DELETE"} [method] by default POST with a body, and GET without
 */

/**
 * @param {string} id
 * @param {...string} action
 */
export function modelPath(id, ...action) {
  return ["models", encodeURIComponent(id), ...action].join("/");
}

/**
 * Leaves out what is unset, and keeps commas readable.
 * @param {Query} query
 */
export function queryString(query) {
  const pairs = Object.entries(query)
    .filter(([, value]) => value !== undefined && value !== "" && value !== false)
    .map(([name, value]) => `${name}=${encodeURIComponent(String(value)).replaceAll("%2C", ",")}`);
  return pairs.length ? `?${pairs.join("&")}` : "";
}

/**
 * Writes names as a parameter: in JSON where commas alone would misread them.
 * @param {string[]} names
 */
export function nameList(names) {
  return names.some((name) => /[,"]|^\s|\s$/.test(name)) ? JSON.stringify(names) : names.join(",");
}

/**
 * Reads what nameList writes.
 * @param {Query[string]} list
 * @returns {string[]}
 */
export function namesIn(list) {
  const text = String(list || "");
  try {
    if (text.startsWith('["')) return JSON.parse(text);
  } catch {
    // It is a name that only looks like JSON.
  }
  return text ? text.split(",") : [];
}

/** @param {Call} call */
export function urlOf(call) {
  const url = new URL(call.path, document.baseURI);
  return url.origin + url.pathname + queryString(call.query ?? {});
}

/** @param {string} word */
function shellQuoted(word) {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

/**
 * Writes a call for a POSIX shell. The token stays in a variable, off the screen.
 * @param {Call} call
 * @param {boolean} needsToken
 */
export function curlLine(call, needsToken) {
  const words = ["curl"];
  if (needsToken) words.push('-H "Authorization: Bearer $TOKEN"');
  words.push(shellQuoted(urlOf(call)));
  const files = call.files ?? [];
  for (const { name } of files) {
    words.push(files.length === 1
      ? `--data-binary ${shellQuoted(`@./${name}`)}`
      : `-F ${shellQuoted(`file=@"./${name.replace(/["\\]/g, "\\$&")}"`)}`);
  }
  if (call.json) {
    const body = JSON.stringify(call.json);
    const longestArgument = 100_000;
    words.push(body.length < longestArgument ? `-d ${shellQuoted(body)}` : `--data-binary @- <<'JSON'\n${body}\nJSON`);
  }
  return words.join(" ");
}
