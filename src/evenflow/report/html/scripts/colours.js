// The scale darkens steadily, so it reads in grey and with any kind of colour blindness. Overload
// is orange, which none of them confuses with blue. All views share the scale.

const RAMP = [[176, 208, 196], [86, 180, 196], [34, 128, 188], [38, 68, 158], [18, 12, 66]];
const OVERLOAD = "#e8590c";
const DOWN = "#6b7480";

const peak = largest(views.map(busiest));
// A lightly loaded network would be all of one pale colour on a scale up to 100%.
const scaleTop = [0.0001, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5].find((top) => 0 < peak && peak <= top) ?? 1;

function colour(fraction) {
  if (isOver(fraction)) return OVERLOAD;
  const position = Math.min(fraction / scaleTop, 1) * (RAMP.length - 1);
  const below = Math.min(Math.floor(position), RAMP.length - 2);
  const mixed = RAMP[below].map((low, k) => Math.round(low + (RAMP[below + 1][k] - low) * (position - below)));
  return `rgb(${mixed})`;
}

function usage(view, link) {
  if (isDown(link)) return "down";
  const used = utilization(view, link);
  const swatch = element("span", { className: "swatch", style: `background: ${colour(used)}` });
  return element("span", { className: isOver(used) ? "over" : "" }, percent(used), swatch);
}

function legend() {
  const bar = (background, more = "") => element("div", { className: `bar ${more}`, style: `background: ${background}` });
  const ticks = [0, 0.5, 1].map((part) => element("span", {}, `${Number((100 * part * scaleTop).toPrecision(3))}%`));
  const ramp = bar(`linear-gradient(90deg, ${RAMP.map((stop) => `rgb(${stop})`)})`);
  const keys = [
    element("div", {}, "Utilisation"),
    element("div", { className: "ramp" }, ramp, element("div", { className: "ticks" }, ...ticks)),
  ];
  if (isOver(peak)) keys.push(element("div", {}, bar(OVERLOAD), "overloaded"));
  if (allLinks.some(isDown)) keys.push(element("div", {}, bar("", "down"), "down"));
  return keys;
}
