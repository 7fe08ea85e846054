"use strict";
// Text from the corpus and the rules only ever goes into text nodes and attributes.

const data = JSON.parse(document.getElementById("data").textContent);
const isScored = data.accuracy !== null;
const HEAT_TAGS = 18;
const LONG_TABLE = 500;
const byId = (id) => document.getElementById(id);
const count = new Intl.NumberFormat("en").format;
const percent = (share) => `${(100 * share).toFixed(2)}%`;

function make(name, properties, ...children) {
  const node = Object.assign(document.createElement(name), properties);
  node.append(...children);
  return node;
}

function copyButton(label, text) {
  const button = make("button", { className: "copy" }, label);
  button.onclick = (event) => {
    event.stopPropagation();
    // The clipboard's own interface needs a permission that a local file may not get.
    const holder = document.body.appendChild(make("textarea", { value: text }));
    holder.style.position = "fixed";
    holder.select();
    button.textContent = document.execCommand("copy") ? "Copied" : "Not allowed";
    holder.remove();
  };
  return button;
}

/** A row that shows another below it when it is chosen, by mouse or keyboard. */
function unfolding(row, content) {
  row.tabIndex = 0;
  row.onclick = () => {
    if (String(getSelection())) return;
    if (row.below) row.below.remove();
    row.below = row.below ? null : content();
    if (row.below) row.after(row.below);
  };
  row.onkeydown = (event) => event.key === "Enter" && event.target === row && row.click();
  return row;
}

function concordance(lines) {
  const rows = lines.map(([number, at, what, gold, gain]) => {
    const [words, tags] = data.sentences[number];
    const verdict = gold && gain <= 0 && !what.endsWith(`→ ${gold}`) ? `${what}, right: ${gold}` : what;
    const row = make("tr", { className: "line" },
      make("td", { className: "left" }, make("div", {}, make("span", {}, words.slice(0, at).join(" ")))),
      make("td", { className: "word" }, words[at]),
      make("td", {}, words.slice(at + 1).join(" ")),
      make("td", { className: `what ${["bad", "", "good"][gain + 1]}`, title: verdict }, verdict));
    return unfolding(row, () => make("tr", { className: "whole" }, make("td", { colSpan: 4 },
      copyButton("Copy sentence", words.join(" ")),
      make("p", {}, ...words.flatMap((word, n) =>
        [make(n === at ? "b" : "span", {}, word), make("sub", {}, `/${tags[n]}`), " "])))));
  });
  return make("table", { className: "lines" }, make("tbody", {}, ...rows));
}

/** Rows are made once. Sorting and filtering only choose and order them. */
function ruleTable(table, rules, columns) {
  const body = make("tbody", {});
  const state = { key: null, sign: 1, keep: () => true };
  const draw = () => {
    const shown = rules.filter(state.keep);
    const order = new Intl.Collator("en", { numeric: true }).compare;
    if (state.key) {
      const { key, sign } = state;
      shown.sort((a, b) => sign * (typeof a[key] === "string" ? order(a[key], b[key]) : a[key] - b[key]));
    }
    body.replaceChildren(...shown.flatMap(({ row }) => (row.below ? [row, row.below] : [row])));
    return shown.length;
  };
  for (const rule of rules) {
    const cells = columns.map(([key, , kind]) => {
      const value = rule[key];
      const tone = key === "net" && value ? (value > 0 ? " good" : " bad") : "";
      const text = value === null ? "not counted" : typeof value === "number" ? count(value) : value;
      return make("td", { className: kind + tone }, text);
    });
    rule.row = unfolding(make("tr", { className: rule.fired === 0 ? "row idle" : "row" }, ...cells), () =>
      make("tr", { className: "open" }, make("td", { colSpan: columns.length },
        rule.lines.length ? concordance(rule.lines) : "There are no lines for this rule.")));
  }
  const heads = columns.map(([key, title, kind]) => {
    const head = make("th", { className: kind, scope: "col" }, make("button", {}, title));
    head.dataset.key = key;
    head.onclick = () => {
      const usual = kind === "number" && key !== "order" ? -1 : 1;
      Object.assign(state, { sign: state.key === key ? -state.sign : usual, key });
      heads.forEach((other) => other.removeAttribute("aria-sort"));
      head.setAttribute("aria-sort", state.sign > 0 ? "ascending" : "descending");
      draw();
    };
    return head;
  });
  table.classList.toggle("long", rules.length > LONG_TABLE);
  table.append(make("thead", {}, make("tr", {}, ...heads)), body);
  return (keep) => {
    state.keep = keep;
    return draw();
  };
}

const COUNTS = [["fired", "Fired", "number"]].concat(
  isScored ? [["fixed", "Fixed", "number"], ["broke", "Broke", "number"], ["net", "Net", "number"]] : []);

function drawRules() {
  const shared = (files) => files.every((file) => file.includes("/") && file.split("/")[0] === files[0].split("/")[0]);
  let files = data.rules.map((rule) => rule.file);
  while (files.length && shared(files)) files = files.map((file) => file.slice(file.indexOf("/") + 1));
  data.rules.forEach((rule, n) => {
    Object.assign(rule, { order: n + 1, place: `${files[n]}:${rule.line}`, net: rule.fixed - rule.broke });
    rule.haystack = `${rule.place} ${rule.text}`.toLowerCase();
  });
  const columns = [["order", "#", "number"], ["place", "Place", "place"], ["text", "Rule", "text"], ...COUNTS];
  const show = ruleTable(byId("rules"), data.rules, columns);
  const kinds = { all: () => true, never: (r) => r.fired === 0, broke: (r) => r.broke > 0, harmful: (r) => r.net < 0 };
  const filter = () => {
    const terms = byId("search").value.toLowerCase().split(/\s+/);
    const kind = kinds[byId("only").value];
    const shown = show((rule) => kind(rule) && terms.every((term) => rule.haystack.includes(term)));
    byId("shown").textContent = `${count(shown)} of ${count(data.rules.length)} rules. Choose a row for its lines.`;
  };
  byId("search").oninput = byId("only").onchange = filter;
  filter();
}

function drawSuggestions() {
  if (!data.suggestions.length) {
    byId("suggestions").replaceWith(make("p", {}, "The learner found no rule that gains two tokens or more."));
    return;
  }
  data.suggestions.forEach((rule) => (rule.net = rule.fixed - rule.broke));
  ruleTable(byId("suggestions"), data.suggestions, [["text", "Rule", "text"], ...COUNTS])(() => true);
  for (const rule of data.suggestions) rule.row.cells[0].prepend(copyButton("Copy", `${rule.text}\n`));
}

function drawErrors() {
  if (!data.confusions.length) {
    byId("errors").replaceChildren(make("h2", {}, "Errors that remain"), make("p", {}, "There are none."));
    return;
  }
  // The tags of as many of the commonest errors as fit.
  const [golds, givens] = [new Set(), new Set()];
  for (const { gold, given } of data.confusions) {
    if ((golds.has(gold) || golds.size < HEAT_TAGS) && (givens.has(given) || givens.size < HEAT_TAGS)) {
      golds.add(gold);
      givens.add(given);
    }
  }
  const [rows, columns, buttons] = [[...golds].sort(), [...givens].sort(), new Map()];
  const choose = (number) => {
    const { words, lines, count: total } = data.confusions[number];
    byId("confusion").value = number;
    byId("confused-words").textContent =
      `Most often ${words.map(([word, n]) => `${word} (${n})`).join(", ")}. ${lines.length} of ${count(total)}:`;
    byId("examples").replaceChildren(concordance(lines));
    buttons.forEach((button, other) => button.setAttribute("aria-pressed", other === number));
  };
  const label = (cell) => `${cell.gold} given as ${cell.given}: ${count(cell.count)}`;
  const heat = (gold, given) => {
    const number = data.confusions.findIndex((cell) => cell.gold === gold && cell.given === given);
    if (number < 0) return "";
    const cell = data.confusions[number];
    const depth = Math.sqrt(cell.count / data.confusions[0].count);
    const text = cell.count < 1000 ? cell.count : `${Math.round(cell.count / 1000)}k`;
    const button = make("button", { title: label(cell), onclick: () => choose(number) }, text);
    button.style.background = `rgba(200, 50, 30, ${0.06 + 0.94 * depth})`;
    if (depth > 0.7) button.style.color = "#fff";
    buttons.set(number, button);
    return button;
  };
  byId("heat").append(
    make("thead", {}, make("tr", {}, make("th", {}),
      ...columns.map((tag) => make("th", { scope: "col", title: tag }, make("span", {}, tag))))),
    make("tbody", {}, ...rows.map((gold) => make("tr", {}, make("th", { scope: "row", title: gold }, gold),
      ...columns.map((given) => make("td", {}, heat(gold, given)))))));
  data.confusions.forEach((cell, n) => byId("confusion").append(make("option", { value: n }, label(cell))));
  byId("confusion").onchange = (event) => choose(Number(event.target.value));
  choose(0);
}

function drawCurve() {
  const svg = byId("curve");
  const add = (name, attributes, text = "") => {
    const node = svg.appendChild(document.createElementNS(svg.namespaceURI, name));
    for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
    node.textContent = text;
    return node;
  };
  const ticks = (low, high, least) => {
    const rough = Math.max((high - low) / 5, least);
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = [1, 2, 5, 10].map((n) => n * power).find((size) => size >= rough * 0.999);
    const first = Math.floor(low / step + 1e-9);
    const length = Math.max(2, Math.ceil(high / step - 1e-9) - first + 1);
    return Array.from({ length }, (_, n) => (first + n) * step);
  };
  const shares = data.curve.map(([, share]) => share);
  const xs = ticks(0, data.rules.length, 1);
  const ys = ticks(Math.min(...shares), Math.max(...shares), 0.0001);
  const x = (rules) => 70 + (1000 * rules) / xs.at(-1);
  const y = (share) => 220 - (195 * (share - ys[0])) / (ys.at(-1) - ys[0]);
  for (const share of ys) {
    add("line", { x1: x(0), x2: 1070, y1: y(share), y2: y(share) });
    add("text", { x: 62, y: y(share) + 4, "text-anchor": "end" }, percent(share));
  }
  for (const rules of xs) add("text", { x: x(rules), y: 238, "text-anchor": "middle" }, count(rules));
  add("text", { x: 570, y: 256, "text-anchor": "middle" }, "rules, in the order in which they run");
  add("polyline", { points: data.curve.map(([rules, share]) => `${x(rules)},${y(share)}`).join(" ") });
  const [dot, caption] = [add("circle", { r: 4 }), add("text", { x: 1070, y: 14, "text-anchor": "end" })];
  const point = ([rules, share]) => {
    dot.setAttribute("cx", x(rules));
    dot.setAttribute("cy", y(share));
    caption.textContent = `${percent(share)} with ${count(rules)} rules`;
  };
  svg.onpointermove = (event) => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse()).x;
    point(data.curve.reduce((a, b) => (Math.abs(x(a[0]) - at) <= Math.abs(x(b[0]) - at) ? a : b)));
  };
  point(data.curve.at(-1));
}

function drawFigures() {
  const figures = [[count(data.tokens), data.is_stream ? "cohorts" : "tokens"]];
  if (isScored) {
    const errors = data.confusions.reduce((sum, cell) => sum + cell.count, 0);
    figures.push([percent(data.accuracy), data.is_stream ? "have only right readings" : "right"],
      [percent(data.curve[0][1]), "with no rules"], [count(errors), "errors"]);
  }
  figures.push([count(data.rules.length), "rules"], [count(data.rules.filter((r) => r.fired === 0).length), "never fired"]);
  byId("figures").append(...figures.map(([figure, what]) => make("div", {}, make("b", {}, figure), what)));
}

document.title = byId("title").textContent = `${data.subject} on ${data.corpus}`;
document.body.classList.toggle("unscored", !isScored);
document.body.classList.toggle("wordy", data.is_stream || data.confusions.some((cell) => cell.gold.length > 12));
drawFigures();
drawRules();
if (isScored) [drawErrors, drawSuggestions, drawCurve].forEach((draw) => draw());
