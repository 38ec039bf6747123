"use strict";
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const rows = data.rows.map(([indices, numbers, plot], rank) => {
  const cells = indices.map((i) => data.texts[i]);
  const keys = [rank, cells[1], cells[2], ...numbers, cells[8]];
  return { cells, keys, plot, text: cells.join("\n").toLowerCase() };
});
let limit = data.step;

// Text only ever goes in through textContent, so it cannot become markup.
function append(parent, tag, text) {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

function layOut(row) {
  const tr = document.createElement("tr");
  tr.className = row.cells[0];
  const cells = row.cells.slice(0, 9).map((text) => append(tr, "td", text));
  cells.forEach((cell, column) => (cell.hidden = !data.shown.includes(column)));
  if (row.plot !== null) {
    cells[2].textContent = "";
    append(cells[2], "a", row.cells[2]).href = `#plot-${row.plot}`;
  }
  append(cells[2], "small", row.cells[9]);
  append(cells[8], "small", row.cells[10]);
  return tr;
}

function show() {
  const words = byId("filter").value.toLowerCase().split(/\s+/);
  const status = byId("status").value;
  const chosen = rows.filter(
    (row) => (!status || row.cells[0] === status) && words.every((x) => row.text.includes(x)),
  );
  document.querySelector("tbody").replaceChildren(...chosen.slice(0, limit).map(layOut));
  byId("count").textContent = `${Math.min(limit, chosen.length)} of ${chosen.length} rows`;
  byId("more").hidden = chosen.length <= limit;
}

const collator = new Intl.Collator("en", { numeric: true });
const headings = [...document.querySelectorAll("th")];
headings.forEach((heading, column) => {
  heading.onkeydown = (event) => event.key === "Enter" && heading.click();
  heading.onclick = () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    rows.sort((first, second) => {
      const [a, b] = [first.keys[column], second.keys[column]];
      if (a === null || b === null) return (a === null) - (b === null);
      const order = typeof a === "string" ? collator.compare(a, b) : a - b;
      return sign * order || first.keys[0] - second.keys[0];
    });
    show();
  };
});
byId("filter").oninput = byId("status").onchange = () => {
  limit = data.step;
  show();
};
for (const link of document.querySelectorAll("#files a")) {
  link.onclick = () => {
    byId("filter").value = link.textContent;
    byId("filter").oninput();
  };
}
byId("more").onclick = () => {
  limit += 5 * data.step;
  show();
};
show();
