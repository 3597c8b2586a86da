// Connects the controls to the plot and the graphs. Names reach the page only as text nodes.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const plot = new Plot(byId("plot"), data);

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const modeColour = (index) => (index < 0 ? "none" : `${data.colours[index % data.colours.length]}73`);

function legendRow(key, name) {
  const sample = element("i", { className: typeof key === "string" ? key : "" });
  if (typeof key === "number") sample.style.background = modeColour(key);
  const onchange = ({ target }) => {
    plot.hidden[target.checked ? "delete" : "add"](key);
    plot.draw();
  };
  return element("label", {}, element("input", { type: "checkbox", checked: !plot.hidden.has(key), onchange }), sample, name);
}

function showPlane(x, y) {
  [byId("x").value, byId("y").value] = [x, y];
  plot.show(x, y);
  byId("caption").textContent = plot.view.caption;
  byId("legend").replaceChildren(
    legendRow("initial", "initial set"),
    ...(plot.view.bad.length ? [legendRow("bad", "bad set")] : []),
    legendRow("runs", "sample runs"),
    ...(data.counterexamples.length ? [legendRow("counterexample", "counterexample")] : []),
    ...plot.view.regions.slice(0, 400).map(({ mode }) => legendRow(mode, data.modes[mode])),
  );
}

function setUpPlot() {
  const offered = [...new Set(data.views.flatMap(({ axes }) => axes))].sort((a, b) => a - b);
  ["x", "y"].forEach((id, side) => {
    byId(id).append(...offered.map((axis) => new Option(data.axes[axis], axis)));
    // Choosing the axis that the other side has swaps the two.
    byId(id).onchange = ({ target }) => {
      const axes = [...plot.axes], chosen = Number(target.value);
      if (axes[1 - side] === chosen) axes[1 - side] = axes[side];
      axes[side] = chosen;
      showPlane(...axes);
    };
  });
  byId("zoom-in").onclick = () => plot.zoom(1 / 1.5);
  byId("zoom-out").onclick = () => plot.zoom(1.5);
  byId("reset").onclick = () => plot.reset();
  byId("plot").onpointerleave = () => (byId("pointer").value = "");
  byId("plot").onpointermove = ({ offsetX, offsetY }) => {
    const values = plot.valueAt(offsetX, offsetY);
    byId("pointer").value = plot.axes.map((axis, i) => `${data.axes[axis]} = ${values[i].toPrecision(4)}`).join(", ");
  };
  showPlane(...data.views[0].axes);
}

// Returns a function that marks a mode, given by its full name, in every graph.
function setUpGraphs() {
  const markers = data.automata.map((automaton) => {
    if (data.automata.length > 1) byId("automata").append(element("h3", {}, automaton.name));
    if (!automaton.locations.length) {
      byId("automata").append(element("p", { className: "note" }, `Its ${automaton.size} modes are too many to draw.`));
      return () => {};
    }
    const { picture, details, choose } = graph(automaton, (name) => modeColour(data.modes.indexOf(name)));
    byId("automata").append(element("div", { className: "beside even" }, picture, details));
    return (mode) => {
      const index = automaton.locations.findIndex(({ name }) => `, ${mode}, `.includes(`, ${automaton.prefix}${name}, `));
      if (index >= 0) choose(index);
    };
  });
  const more = data.undrawn ? ` ${data.undrawn} more automata are not drawn.` : "";
  byId("automata").append(element("p", { className: "note" }, `Choose a mode to see its flow and its jumps.${more}`));
  return (mode) => markers.forEach((mark) => mark(mode));
}

// The buttons move between the ends of the stays and the switches of the inputs, and the slider through every sample.
function setUpCounterexample(markMode) {
  const current = () => data.counterexamples[byId("property").value], slider = byId("position");
  const strips = new Strips(byId("strips"), (index) => moveTo(index));
  const moveTo = (index) => {
    const run = current(), end = run.values[0].length - 1;
    const stay = run.stays.findIndex(({ last }) => index <= last), { first, mode } = run.stays[stay];
    const waited = `It has waited in ${mode}${run.switches.includes(index) ? ", and an input changes" : ""}.`;
    const what = index === 0 ? `It starts in ${mode}.` : index === first ? `It has jumped from ${run.stays[stay - 1].mode} to ${mode}.` : waited;
    Object.assign(slider, { max: end, value: index });
    [byId("back").disabled, byId("forward").disabled] = [index === 0, index === end];
    byId("event").textContent = index === end ? `${what} This state violates ${run.property}.` : what;
    byId("state").replaceChildren(
      element("tr", {}, ...data.axes.map((name) => element("th", {}, name))),
      element("tr", {}, ...run.values.map((column) => element("td", {}, shown(column[index])))),
    );
    markMode(mode);
    strips.show(run.strips, index);
    plot.marked = { run, index };
    plot.drawSoon();
  };
  const stops = () => [...current().stays.flatMap(({ first, last }) => [first, last]), ...current().switches].sort((a, b) => a - b);
  byId("counterexample").hidden = false;
  byId("property").append(...data.counterexamples.map(({ property }, k) => new Option(property, k)));
  byId("property").onchange = () => moveTo(0);
  byId("back").onclick = () => moveTo(stops().findLast((stop) => stop < plot.marked.index));
  byId("forward").onclick = () => moveTo(stops().find((stop) => stop > plot.marked.index));
  slider.oninput = () => moveTo(Number(slider.value));
  moveTo(0);
}

setUpPlot();
const markMode = setUpGraphs();
if (data.counterexamples.length) setUpCounterexample(markMode);
