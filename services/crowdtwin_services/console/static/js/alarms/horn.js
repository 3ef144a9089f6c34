// The sound of an alarm. A browser blocks it until someone has clicked on the page.

/** Each severity's pitches in Hz, and the milliseconds after which they repeat. @type {Record<Severity, [number[], number]>} */
const CALLS = { critical: [[988, 784, 988, 784], 3000], high: [[784, 622], 8000], low: [[523], 60000] };
const TONE_SECONDS = 0.2;

/** @type {AudioContext | undefined} */
let audio;
let [last, lastCause] = [-Infinity, ""];

/** `changed` is called when the browser allows or blocks sound. @param {() => void} changed */
export function wakeHorn(changed) {
  const own = (audio = new AudioContext());
  own.onstatechange = changed;
  // Not at pointerdown: the sign would go, and move what is being clicked.
  for (const use of ["click", "keydown"]) addEventListener(use, () => own.state === "suspended" && own.resume());
}

export const isHornBlocked = () => audio?.state !== "running";

/** @param {Severity} severity */
export function sound(severity) {
  CALLS[severity][0].forEach((frequency, i) => {
    if (!audio || isHornBlocked()) return;
    const start = audio.currentTime + i * TONE_SECONDS;
    const [tone, volume] = [new OscillatorNode(audio, { type: "triangle", frequency }), new GainNode(audio, { gain: 0 })];
    volume.gain.setTargetAtTime(0.5, start, 0.005).setTargetAtTime(0, start + 0.8 * TONE_SECONDS, 0.01);
    tone.connect(volume).connect(audio.destination);
    tone.start(start);
    tone.stop(start + TONE_SECONDS);
  });
}

/**
 * Sounds at once for a new `cause`, and then at the severity's pace. Call it with each update:
 * those go on in a hidden tab, whose timers do not.
 * @param {Severity} severity @param {string} cause
 */
export function keepSounding(severity, cause) {
  const pause = cause === lastCause ? CALLS[severity][1] : 1000;
  if (isHornBlocked() || performance.now() - last < pause) return;
  [last, lastCause] = [performance.now(), cause];
  sound(severity);
}
