// Asking for an API key. Requests that are refused together share one question.

import { byId } from "./dom.js";

let asking = null;

/** The key, or an empty string if the visitor declines. */
export function askForKey(wasRefused) {
  asking ??= new Promise((resolve) => {
    const dialog = byId("key-dialog");
    const input = dialog.querySelector("input");
    byId("key-reason").textContent = wasRefused
      ? "That key was not accepted. Check it and try again."
      : "Whoever runs the service can give you one. It is forgotten when you leave the page.";
    dialog.returnValue = input.value = "";
    const answer = () => {
      asking = null;
      resolve(dialog.returnValue && input.value.trim());
    };
    dialog.addEventListener("close", answer, { once: true });
    dialog.showModal();
  });
  return asking;
}
