// What a reader would see wrong on the page, measured on what the browser has drawn.
() => {
  const faults = [];
  const all = (within, selector) => [...within.querySelectorAll(selector)];
  const box = (element) => element.getBoundingClientRect();
  const nameOf = (element) => element.closest("g")?.dataset.name ?? element.textContent;
  const overlap = (a, b) =>
    Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  const holds = (outer, inner) =>
    inner.left >= outer.left - 1 && inner.right <= outer.right + 1 &&
    inner.top >= outer.top - 1 && inner.bottom <= outer.bottom + 1;
  const isInside = (point, b, by) =>
    point.x > b.left + by && point.x < b.right - by && point.y > b.top + by && point.y < b.bottom - by;

  const page = document.documentElement;
  if (page.scrollWidth > page.clientWidth) faults.push("the page scrolls sideways");
  for (const cell of all(document, "td, th")) {
    if (cell.scrollWidth > cell.clientWidth + 1) faults.push(`overflows its cell: ${cell.textContent}`);
  }

  for (const svg of all(document, "svg.pfd, svg.chart")) {
    const labels = all(svg, "text").map((text) => ({ text, at: box(text), group: text.closest("g") }));
    const bodies = all(svg, ".body").map((body) => ({ body, at: box(body) }));
    labels.forEach(({ text, at, group }, place) => {
      if (!holds(box(svg), at)) faults.push(`cut off: ${text.textContent}`);
      for (const other of labels.slice(0, place)) {
        if ((!group || group !== other.group) && overlap(at, other.at)) {
          faults.push(`labels overlap: ${text.textContent}, ${other.text.textContent}`);
        }
      }
      for (const { body, at: shape } of bodies) {
        const isOwn = body.parentNode === group;
        if (isOwn ? overlap(at, shape) && !holds(shape, at) : overlap(at, shape)) {
          faults.push(`label on a unit: ${text.textContent}, ${nameOf(body)}`);
        }
      }
    });

    const names = labels.filter(({ group }) => group?.dataset.name);
    for (const line of all(svg, ".line")) {
      const toScreen = line.getScreenCTM();
      for (let along = 3, length = line.getTotalLength(); along < length; along += 9) {
        const point = line.getPointAtLength(along).matrixTransform(toScreen);
        const unit = bodies.find(({ body, at }) =>
          isInside(point, at, 0) && body.isPointInFill(point.matrixTransform(body.getScreenCTM().inverse())));
        const label = names.find(({ at }) => isInside(point, at, 0));
        if (unit) faults.push(`line through a unit: ${nameOf(line)}, ${nameOf(unit.body)}`);
        if (label) faults.push(`line through a label: ${nameOf(line)}, ${label.text.textContent}`);
      }
    }
  }
  return [...new Set(faults)];
}
