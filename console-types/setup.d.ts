// Set-up: its requests, and its draft. Only the site file's keys that it edits are named.

interface Gets {
  "api/set-up/draft": { query: { site: string }; answer: SiteKeys };
  "api/set-up/file": { query: Record<string, never>; answer: OpenedFile };
}

interface Posts {
  "api/set-up/check": { content: SiteKeys; answer: Record<string, never> };
  "api/set-up/fit": { content: { camera: CameraKeys; spots?: Point[]; pixels?: Point[] }; answer: Fit };
  "api/set-up/survey": { content: Omit<Survey, "isRectangle">; answer: { floor: Point[] } };
  "api/set-up/building": { content: SiteKeys; answer: Building };
  "api/set-up/scale": { content: CameraKeys; answer: ScaleCheck };
  "api/set-up/text": { content: FileDraft; answer: { text: string } };
  "api/set-up/keys": { content: { text: string }; answer: { keys: SiteKeys } };
  "api/set-up/save": { content: FileDraft & { edition?: string }; answer: { edition: string } };
}

interface OpenedFile {
  file: string;
  text: string;
  keys: SiteKeys;
  /** Empty while there is no such file. */
  edition: string;
}

interface FileDraft {
  text: string;
  keys: SiteKeys;
  renamed: Record<string, Record<string, string>>;
}

interface Building {
  /** By level; "" for a site without. */
  floors: Partial<Record<string, Rings>>;
  ways: Way[];
}

interface ScaleCheck {
  verdict: string;
  words: string;
}

interface Fit {
  errors: Series;
  error: number;
  outlier: number | null;
  doubt: string;
  /** Where each spot is in the picture, and each pixel on the floor. `[null, null]` is nowhere. */
  pixels: Series[];
  floor: Series[];
  /** The outline of the ground that is placed well enough. */
  view: Point[];
  uncertainty: number;
  unplaced: number;
}

// The site file

/** WKT, or corners. */
type Shape = string | Point[];
type AreaKind = "exits" | "entrances" | "zones";
type NamedKind = AreaKind | "levels" | "cameras" | "signs";

type FloorKeys = { area?: Shape; obstacles?: Shape[] };

interface FloorHolder {
  floor?: Shape | FloorKeys;
  underlay?: { file: string; page?: number; width: number; corner?: Point };
}

interface SiteKeys extends FloorHolder {
  version?: number;
  name?: string;
  levels?: Record<string, FloorHolder>;
  [other: string]: unknown;
}

interface AreaKeys {
  area: Shape;
  level?: string;
  /** Of an exit. */
  open?: boolean;
  /** Of a zone. */
  threshold?: number;
}

interface CameraKeys {
  source?: string | number;
  level?: string;
  points?: Pair[];
  size?: number[];
  ignore?: Shape[];
}

interface Pair {
  pixel: Point;
  floor: Point;
}

// The draft

type Named = { name: string; was: string };
type DraftCamera = CameraKeys & Named & { survey?: Survey };

interface Draft extends Record<AreaKind, (AreaKeys & Named)[]> {
  levels: (FloorHolder & Named & { elevation: number })[];
  cameras: DraftCamera[];
  signs: (Named & { level?: string; position: Point; looking: number })[];
  /** All other keys. */
  rest: SiteKeys;
}

interface Survey {
  pixels: Point[];
  isRectangle: boolean;
  /** Two spots' numbers from 0, and their metres; 0 while that is not given. */
  distances: number[][];
  origin: Point;
  turn: number;
}

type ToolKind = AreaKind | "outline" | "obstacle" | "mask" | "signs" | "scale" | "rectangle" | "spots";

interface Tool {
  kind: ToolKind;
  points: Point[];
  /** Of those points that are on the floor, and were clicked in the picture. */
  pixels: Point[];
  placing?: Promise<void>;
}

/** Where a shape or a point is written. */
type Slot = [owner: object, key: string | number];

interface Handle {
  point: Point;
  move: (to: Point) => unknown;
  drop?: (to: Point) => Promise<void>;
}

type Fitted = Fit & { perEdge: number; corners: Map<string, Series> };

/** A camera's fit, with the number of `pixels` on each edge and that of each corner; or why there is none. */
type Fitting = (Fitted & { problem?: undefined }) | ({ problem: string } & { [Key in keyof Fitted]?: undefined });
