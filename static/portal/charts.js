// Gives a chart's values at the pointer, or at the arrow keys. They come from its table of figures.
// The listeners are on the document, so a chart that arrives later needs no setting up.
(() => {
  const positions = new WeakMap();
  const plotOf = (event) => event.target.closest?.(".plot:has(.readout)");
  const tableOf = (plot) => plot.closest(".chart").querySelector("table");
  const rowsOf = (plot) => tableOf(plot).tBodies[0].rows;
  const linkOf = (plot) => rowsOf(plot)[positions.get(plot)]?.querySelector("a");
  const made = (tag, className, ...children) => {
    const element = Object.assign(document.createElement(tag), { className });
    element.append(...children);
    return element;
  };

  function show(plot, wanted) {
    const rows = rowsOf(plot);
    const position = Math.max(0, Math.min(rows.length - 1, wanted));
    if (positions.get(plot) === position) return;
    positions.set(plot, position);

    const { unit } = plot.closest(".chart").dataset;
    const [, ...headings] = tableOf(plot).tHead.rows[0].cells;
    const [name, ...figures] = [...rows[position].cells].map((cell) => cell.textContent);
    const readout = plot.querySelector(".readout");
    readout.replaceChildren(
      made("strong", "", name),
      ...headings.map((heading, n) => {
        const figure = figures[n].replace(/^-?[\d,.]+/, (digits) => `${digits} ${unit}`.trim());
        const key = made("span", `key ${heading.dataset.key}`);
        return made("p", "", key, `${heading.textContent} `, made("b", "", figure));
      }),
    );

    const strip = plot.querySelector(".strip");
    strip.setAttribute("x", `${(100 * position) / rows.length}%`);
    strip.setAttribute("width", `${100 / rows.length}%`);
    const [at, frame] = [strip, plot].map((each) => each.getBoundingClientRect());
    const beside = position < rows.length / 2 ? at.right + 8 : at.left - 8 - readout.offsetWidth;
    const left = Math.min(beside - frame.left, frame.width - readout.offsetWidth);
    readout.style.left = `${Math.max(0, left)}px`;
    plot.classList.toggle("opens", Boolean(linkOf(plot)));
  }

  function hide(plot) {
    positions.delete(plot);
    plot.querySelector(".readout").replaceChildren();
    plot.querySelector(".strip").setAttribute("width", "0");
  }

  function point(plot, event) {
    const area = plot.querySelector("svg").getBoundingClientRect();
    show(plot, Math.floor(((event.clientX - area.left) / area.width) * rowsOf(plot).length));
  }

  const on = (type, handle) =>
    document.addEventListener(type, (event) => {
      const plot = plotOf(event);
      if (plot) handle(plot, event);
    });

  on("pointermove", point);
  on("pointerdown", point);
  on("pointerout", (plot, event) => {
    if (event.pointerType === "mouse" && !plot.contains(event.relatedTarget)) hide(plot);
  });
  // A finger has no hover, so its tap reads the values and goes nowhere.
  on("pointerup", (plot, event) => {
    if (event.pointerType === "mouse" && event.button === 0) linkOf(plot)?.click();
  });
  on("focusin", (plot) => show(plot, positions.get(plot) ?? 0));
  on("focusout", hide);
  on("keydown", (plot, event) => {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    const at = positions.get(plot) ?? -1;
    const wanted = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: Infinity }[event.key];
    if (event.key === "Escape") hide(plot);
    if (event.key === "Enter") linkOf(plot)?.click();
    if (wanted === undefined) return;
    event.preventDefault();
    show(plot, wanted);
  });
})();
