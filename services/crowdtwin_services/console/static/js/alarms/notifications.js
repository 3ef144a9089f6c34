// The browser's notifications: one for each alarm that needs an answer, and for advice on offer.

import { ALARMS, siteAddress } from "../addresses.js";
import { say } from "../language.js";
import { needsAnswer } from "./urgency.js";

/** @type {Map<string, Notification | null>} */
const shown = new Map();

/** Over plain HTTP a browser allows them only on loopback. @returns {NotificationPermission} */
export const permission = () => ("Notification" in window && isSecureContext ? Notification.permission : "denied");

/** Shows what is new, and takes back what has been answered. @param {Summary[]} sites */
export function notify(sites) {
  if (permission() !== "granted") return;
  const due = sites.flatMap((site) => {
    const name = site.kind === "drill" ? say("{site} (drill)", { site: site.name }) : site.name;
    return [
      ...site.alarms.filter(needsAnswer).map((alarm) =>
        ({ key: `${alarm.id} ${alarm.state}`, heading: `${name}: ${alarm.name}`, body: alarm.message, address: ALARMS })),
      ...site.offers.map((advice) =>
        ({ key: advice.id, heading: `${name}: ${say("Advice")}`, body: advice.instruction, address: siteAddress(site.name) })),
    ];
  });
  for (const [key, notification] of shown) {
    if (due.some((each) => each.key === key)) continue;
    notification?.close();
    shown.delete(key);
  }
  for (const { key, heading, body, address } of due.filter((each) => !shown.has(each.key))) {
    shown.set(key, opened(heading, { body, tag: key, requireInteraction: true }, address));
  }
}

/** @param {string} heading @param {NotificationOptions} options @param {string} address */
function opened(heading, options, address) {
  try {
    const onclick = () => {
      focus();
      location.hash = address;
    };
    return Object.assign(new Notification(heading, options), { onclick });
  } catch {
    // Chrome on Android lets only a service worker do this.
    return null;
  }
}
