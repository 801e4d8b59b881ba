const byId = (id) => document.getElementById(id);
const number = (text) => parseFloat(text.replace(/^\[/, "").replace("inf", "Infinity").replace(",", "."));

function compare(a, b) {
  const [x, y] = [number(a), number(b)];
  if (isNaN(x) !== isNaN(y)) return isNaN(x) ? 1 : -1;
  return isNaN(x) ? a.localeCompare(b) : (x > y) - (x < y);
}

for (const button of document.querySelectorAll("th button")) {
  button.onclick = () => {
    const title = button.parentElement;
    const body = title.closest("table").tBodies[0];
    const sign = title.ariaSort === "ascending" ? -1 : 1;
    const cell = (row) => row.cells[title.cellIndex].textContent;
    for (const other of title.parentElement.cells) other.ariaSort = null;
    title.ariaSort = sign > 0 ? "ascending" : "descending";
    for (const row of [...body.rows].sort((a, b) => sign * compare(cell(a), cell(b)))) body.append(row);
  };
}

function filter() {
  const words = byId("words").value.toLowerCase().split(/\s+/);
  const verdict = byId("verdict").value;
  let shown = 0;
  for (const study of document.querySelectorAll(".study")) {
    const before = shown;
    for (const claim of study.querySelectorAll("article")) {
      const about = [study.querySelector("h2"), claim.querySelector("h3")];
      const earlier = shown;
      for (const row of claim.querySelector("tbody").rows) {
        const parts = [...about, ...[...row.cells].slice(0, -1)];
        const text = parts.map((part) => part.textContent).join(" ").toLowerCase();
        row.hidden = (verdict && row.dataset.verdict !== verdict) || !words.every((word) => text.includes(word));
        shown += !row.hidden;
      }
      claim.hidden = shown === earlier;
    }
    study.hidden = shown === before;
  }
  byId("shown").value = `${shown} shown`;
}

byId("filter").hidden = false;
byId("filter").oninput = filter;
byId("filter").onsubmit = () => false;
