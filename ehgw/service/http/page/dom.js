// Text only ever enters the page as text: ids and topics come from the network.

import { capital } from "./format.js";

export const byId = (id) => document.getElementById(id);

/** Leaves unchanged text alone, so that a selection survives and a screen reader stays quiet. */
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function html(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Gives `parent` exactly `count` children, keeping those that it has: a click may be under way on one. */
export function children(parent, count, make) {
  while (parent.children.length > count) parent.lastElementChild.remove();
  while (parent.children.length < count) parent.append(make());
  return [...parent.children];
}

export const clone = (id) => byId(id).content.firstElementChild.cloneNode(true);

/** With a capital, and with `code` set as code. The `names` of `motes` that it begins with become links. */
export function writeSentence(element, text, motes = [], names = []) {
  if (element.dataset.text === text) return;
  element.dataset.text = text;
  let rest = names.length ? text : capital(text);
  const links = names.flatMap((name, i) => {
    const before = rest.slice(0, rest.indexOf(name));
    rest = rest.slice(before.length + name.length);
    return [before, html("a", { href: `#${motes[i]}` }, name)];
  });
  const parts = rest.split(/`([^`]+)`/).map((part, i) => (i % 2 ? html("code", {}, part) : part));
  element.replaceChildren(...links, ...parts);
}

/** Fills a <dl> from pairs of a heading and its text. */
export function writeFacts(list, facts) {
  children(list, facts.length, () => html("div", {}, html("dt"), html("dd"))).forEach((item, i) => {
    write(item.firstChild, facts[i][0]);
    writeSentence(item.lastChild, facts[i][1]);
  });
}

/** A bar that is filled to `level`, from 0 to 1. It is hidden where the level is unknown. */
export function drawGauge(gauge, level, low) {
  gauge.hidden = level === null;
  gauge.classList.toggle("low", low);
  gauge.firstChild.style.width = `${100 * Math.min(level, 1)}%`;
}
