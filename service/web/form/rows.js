// Repeating rows of the form: plans, their hours and tiers, and quotes.

import { byId } from "../dom.js";

const listOf = (parent, noun) => parent.querySelector(`[data-rows="${noun}"]`);
const ownerOf = (element) => element.parentElement.closest("[data-row], form");

export const rowsOf = (parent, noun) => [...listOf(parent, noun).children];
export const ownLists = (root) => [...root.querySelectorAll("[data-rows]")].filter((list) => ownerOf(list) === root);

export function addRow(parent, noun) {
  return listOf(parent, noun).appendChild(byId(`${noun}-row`).content.firstElementChild.cloneNode(true));
}

export function startRows(form, onChange) {
  form.addEventListener("click", ({ target }) => {
    if (target.dataset.adds) {
      addRow(ownerOf(target), target.dataset.adds).querySelector(".box input").focus();
    } else if ("removes" in target.dataset) {
      const row = ownerOf(target);
      ownerOf(row).querySelector(`[data-adds="${row.parentElement.dataset.rows}"]`).focus();
      row.remove();
    } else return;
    onChange();
  });
}
