// The shapes of a site file, as lists of points or as WKT. A change keeps the form that a shape has.

/** @param {Point} point @param {number} digits */
export const rounded = (point, digits) => point.map((value) => Number(value.toFixed(digits)));

/** @param {Point} corner @param {Point} opposite */
export function rectangle([left, bottom], [right, top]) {
  return [[left, bottom], [right, bottom], [right, top], [left, top]];
}

/** @param {unknown} point @returns {point is Point} */
export const isPoint = (point) => Array.isArray(point) && point.length >= 2 && point.every(Number.isFinite);

/** Whether it is written out in metres, and not a file or on a map. @param {unknown} shape @returns {shape is Shape} */
export function isShape(shape) {
  return typeof shape === "string" ? /^\s*[a-z ]+\(.*\)\s*$/is.test(shape) : Array.isArray(shape) && shape.every(isPoint);
}

/** @param {unknown} shape @returns {Rings} */
export function ringsOf(shape) {
  if (!isShape(shape)) return [];
  if (Array.isArray(shape)) return [shape];
  return [...shape.matchAll(/\(([^()]+)\)/g)].map(([, ring]) =>
    ring.split(",").map((point) => point.trim().split(/\s+/).map(Number)));
}

/** @param {Shape} shape @param {(point: Point) => Point} change @returns {Shape} */
export function mapped(shape, change) {
  if (Array.isArray(shape)) return shape.map(change);
  return shape.replace(/([-+.\de]+)\s+([-+.\de]+)(?=[^(]*[,)])/g, (pair, x, y) => {
    const point = [Number(x), Number(y)];
    const moved = isPoint(point) ? change(point) : point;
    return moved === point ? pair : moved.join(" ");
  });
}

/**
 * The corners of `owner[key]`, which is a shape or a single point.
 * @param {Slot} slot @returns {Handle[]}
 */
export function cornersOf([owner, key]) {
  const value = Reflect.get(owner, key);
  if (isPoint(value)) return [{ point: value, move: (to) => Reflect.set(owner, key, to) }];
  // A ring's first corner is also its last, and both move.
  return ringsOf(value).flat().map((point) => ({
    point,
    move: (to) => Reflect.set(owner, key, mapped(value, (each) => (each[0] === point[0] && each[1] === point[1] ? to : each))),
  }));
}

/** @param {Slot} slot @param {(point: Point) => Point} change */
export function transform([owner, key], change) {
  const value = Reflect.get(owner, key);
  if (isPoint(value)) Reflect.set(owner, key, change(value));
  else if (isShape(value)) Reflect.set(owner, key, mapped(value, change));
}
