// An automaton as a graph. A mode's flow, invariant and jumps are shown when it is chosen.

const NODE_HEIGHT = 30;
const MAX_LABEL = 18;

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  node.append(...children);
  return node;
}

// The number of jumps, in either direction, between each two modes. Unconnected ones count as just beyond.
function distances(locations) {
  const neighbours = locations.map(({ targets }) => new Set(targets));
  locations.forEach(({ targets }, from) => targets.forEach((to) => neighbours[to].add(from)));
  const table = locations.map((_, source) => {
    const row = locations.map(() => -1), queue = [source];
    row[source] = 0;
    for (const from of queue) {
      for (const to of neighbours[from]) if (row[to] < 0) row[queue[queue.push(to) - 1]] = row[from] + 1;
    }
    return row;
  });
  const beyond = 1 + Math.max(...table.map((row) => Math.max(...row)));
  return table.map((row) => row.map((distance) => (distance < 0 ? beyond : distance)));
}

// Stress majorisation, from coordinates that are differences of the distances to far-apart modes.
function layout(locations) {
  const table = distances(locations), pivots = [0];
  while (pivots.length < 5) {
    const nearest = table.map((row) => Math.min(...pivots.slice(pivots.length > 1).map((pivot) => row[pivot])));
    pivots.push(nearest.indexOf(Math.max(...nearest)));
  }
  const points = table.map((row, k) => [
    row[pivots[2]] - row[pivots[1]] + 0.1 * Math.cos(2.4 * k),
    (row[pivots[4]] - row[pivots[3]] + 0.1 * Math.sin(2.4 * k)) * (table.length > 2),
  ]);
  for (let round = 0; round < Math.min(200, 1e7 / table.length ** 2) && table.length > 1; round++) {
    points.forEach((own, i) => {
      let [x, y, total] = [0, 0, 0];
      for (let j = 0; j < points.length; j++) {
        if (i === j) continue;
        const dx = own[0] - points[j][0], dy = own[1] - points[j][1], weight = 1 / (table[i][j] * table[i][j]);
        const stretch = table[i][j] / (Math.sqrt(dx * dx + dy * dy) || 1);
        x += weight * (points[j][0] + stretch * dx);
        y += weight * (points[j][1] + stretch * dy);
        total += weight;
      }
      [own[0], own[1]] = [x / total, y / total];
    });
  }
  return points;
}

// An arrow bends to its right, so that the one back does not hide it.
function arrow(from, to) {
  if (from === to) {
    const [x, y] = [from.x, from.y - NODE_HEIGHT / 2];
    return `M${x - 10} ${y} C${x - 28} ${y - 40} ${x + 28} ${y - 40} ${x + 10} ${y}`;
  }
  const bend = { x: (from.x + to.x) / 2 - (to.y - from.y) / 8, y: (from.y + to.y) / 2 + (to.x - from.x) / 8 };
  const rim = ({ x, y, width }) => {
    const share = 1 / Math.max(Math.abs(bend.x - x) / (width / 2), Math.abs(bend.y - y) / (NODE_HEIGHT / 2), 1);
    return `${x + share * (bend.x - x)} ${y + share * (bend.y - y)}`;
  };
  return `M${rim(from)} Q${bend.x} ${bend.y} ${rim(to)}`;
}

// Returns the picture, the box with the details, and a function that chooses a mode by its index.
function graph({ locations, prefix }, colourOf) {
  const labels = locations.map(({ name }) => (name.length > MAX_LABEL ? `${name.slice(0, MAX_LABEL - 1)}…` : name));
  const widths = labels.map((label) => 24 + 7.5 * label.length);
  const spacing = (Math.max(...widths) + 60) * Math.max(1, Math.max(...locations.map(({ targets }) => new Set(targets).size)) / 4);
  const nodes = layout(locations).map(([x, y], k) => ({ x: x * spacing, y: y * spacing * 0.7, width: widths[k] }));
  const left = Math.min(...nodes.map(({ x, width }) => x - width / 2)) - 10, top = Math.min(...nodes.map(({ y }) => y)) - 55;
  const width = Math.max(...nodes.map(({ x, width }) => x + width / 2)) + 10 - left, height = Math.max(...nodes.map(({ y }) => y)) + 35 - top;
  const head = { id: "head", viewBox: "0 0 10 10", refX: 10, refY: 5, markerWidth: 9, markerHeight: 9, orient: "auto" };
  const picture = shape("svg", { class: "graph", viewBox: `${left} ${top} ${width} ${height}`, height },
    shape("marker", head, shape("path", { d: "M0 1 10 5 0 9Z", fill: "#666" })));
  locations.forEach(({ targets }, from) => new Set(targets).forEach((to) => {
    picture.append(shape("path", { class: "edge", d: arrow(nodes[from], nodes[to]), "marker-end": "url(#head)" }));
  }));
  const details = document.createElement("pre");
  const choose = (index) => {
    boxes.forEach((box, k) => box.classList.toggle("chosen", k === index));
    details.textContent = [`mode ${locations[index].name}`, ...locations[index].lines].join("\n  ");
  };
  const boxes = nodes.map(({ x, y, width }, k) => {
    const outline = { x: x - width / 2, y: y - NODE_HEIGHT / 2, width, height: NODE_HEIGHT, rx: 8 };
    const box = shape("g", { class: "node", tabindex: 0 }, shape("title", {}, locations[k].name),
      shape("rect", { ...outline, fill: "#fff" }), shape("rect", { ...outline, fill: colourOf(prefix + locations[k].name) }),
      shape("text", { x, y }, labels[k]));
    ["click", "focus"].forEach((event) => box.addEventListener(event, () => choose(k)));
    return box;
  });
  picture.append(...boxes);
  choose(0);
  return { picture, details, choose };
}
