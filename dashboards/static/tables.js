// Sorting, filtering and ticking. Every page works without this; it only adds convenience.
"use strict";
(() => {
  const FEWEST_ROWS_TO_SORT = 3;
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const order = new Intl.Collator("en", { numeric: true });

  function valueOf(cell) {
    const text = (cell.dataset.value ?? cell.textContent).trim();
    if (text === "" || text.startsWith("–")) return null;
    if (cell.classList.contains("n")) return parseFloat(text.replaceAll(",", ""));
    const day = text.match(/^(\d+ )?[A-Z][a-z]{2} \d{4}( \d\d:\d\d)?/);
    return day ? Date.parse((day[1] ? "" : "1 ") + day[0]) : text;
  }

  function sortBy(table, header, sign) {
    const rows = [...table.tBodies[0].rows].map((row) => [valueOf(row.cells[header.cellIndex]), row]);
    rows.sort(([a], [b]) => {
      if (a === null || b === null) return (a === null) - (b === null);
      return sign * (typeof a === "number" && typeof b === "number" ? a - b : order.compare(a, b));
    });
    table.tBodies[0].append(...rows.map(([, row]) => row));
    all("th", table.tHead).forEach((each) => each.removeAttribute("aria-sort"));
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  }

  const firstSign = (header) => (header.classList.contains("n") ? -1 : 1);
  const sortable = (table) => all("th:not(.tick, .act)", table.tHead);

  for (const table of all("table.sortable")) {
    if (table.tBodies[0].rows.length < FEWEST_ROWS_TO_SORT) continue;
    for (const header of sortable(table)) {
      const button = document.createElement("button");
      button.type = "button";
      button.append(...header.childNodes);
      button.onclick = () => {
        const next = { ascending: -1, descending: 1 }[header.getAttribute("aria-sort")];
        sortBy(table, header, next ?? firstSign(header));
      };
      header.append(button);
    }
  }

  // A row that a filter hides loses its tick, so that nothing unseen is decided on.
  function watchTicks(form) {
    const boxes = all("tbody input[name=order]", form);
    const [every, bar] = [form.querySelector("thead input"), form.querySelector(".deciding")];
    const shown = () => boxes.filter((box) => !box.closest("tr").hidden);
    function count() {
      boxes.forEach((box) => (box.checked &&= !box.closest("tr").hidden));
      const ticked = boxes.filter((box) => box.checked);
      const cost = ticked.reduce((sum, box) => sum + Number(box.dataset.cost), 0);
      every.checked = ticked.length > 0 && ticked.length === shown().length;
      every.indeterminate = ticked.length > 0 && !every.checked;
      bar.classList.toggle("ticked", ticked.length > 0);
      bar.querySelector("output").textContent = ticked.length
        ? `${ticked.length} ticked, costing ${Math.round(cost).toLocaleString("en")} ${form.dataset.currency}`
        : "Tick orders to decide on them together";
      all("button[value]", bar).forEach((button) => (button.disabled = !ticked.length));
    }
    every.hidden = false;
    every.oninput = () => shown().forEach((box) => (box.checked = every.checked));
    form.addEventListener("change", count);
    addEventListener("pageshow", count);
    count();
  }
  all("form[data-currency]").forEach(watchTicks);

  for (const filters of all(".filters")) {
    const table = filters.closest("section").querySelector("table");
    const fields = all("[data-filter]", filters);
    const key = `filters:${location.pathname}`;
    function apply() {
      const rows = [...table.tBodies[0].rows];
      const fits = (row, { dataset: { filter }, value }) =>
        filter === "text"
          ? value.toLowerCase().split(" ").every((word) => row.textContent.toLowerCase().includes(word))
          : !value || JSON.parse(row.dataset[filter]).includes(value);
      rows.forEach((row) => (row.hidden = !fields.every((field) => fits(row, field))));
      const shown = rows.filter((row) => !row.hidden).length;
      filters.querySelector("output").textContent = shown ? `${shown} of ${rows.length}` : "Nothing matches";
      sessionStorage.setItem(key, JSON.stringify(Object.fromEntries(fields.map((field) => [field.dataset.filter, field.value]))));
      table.dispatchEvent(new Event("change", { bubbles: true }));
    }
    // After a decision, the operator carries on where they were.
    if (document.querySelector(".done")) {
      const kept = JSON.parse(sessionStorage.getItem(key) ?? "{}");
      fields.forEach((field) => (field.value = kept[field.dataset.filter] ?? ""));
      fields.forEach((field) => field.selectedIndex < 0 && (field.value = ""));
    }
    const sorter = filters.querySelector(".phone select");
    sortable(table).forEach((header) => sorter.add(new Option(header.textContent, header.cellIndex)));
    sorter.onchange = () => {
      const header = table.tHead.rows[0].cells[sorter.value];
      if (header) sortBy(table, header, firstSign(header));
    };
    filters.hidden = false;
    filters.oninput = apply;
    apply();
  }

  const target = document.getElementById(location.hash.slice(1));
  if (!document.querySelector(".done")) target?.querySelector("details")?.setAttribute("open", "");
  const tab = document.querySelector(".tabs [aria-current]");
  if (tab) tab.parentElement.scrollLeft = tab.offsetLeft - innerWidth / 2;
  all("[data-print]").forEach((button) => Object.assign(button, { hidden: false, onclick: () => print() }));
})();
