// What the pages ask over HTTP, and the answers. Each group names the server's module.

interface Gets {
  "api/session": { query: Record<string, never>; answer: Session };
  "api/sites": { query: Record<string, never>; answer: Layout[] };
  "api/cameras": { query: { site: string }; answer: { cameras: CameraStatus[] } };
  "api/set-up/draft": { query: { site: string }; answer: CopiedKeys };
}

interface Posts extends Orders {
  "api/what-if": { content: { site: string; plan: Plan }; answer: Futures };
  "api/set-up/check": { content: SiteKeys; answer: Record<string, never> };
  "api/set-up/fit": { content: { camera: CameraKeys; spots: Point[] }; answer: Fit };
}

// decisions.py

interface Orders {
  "api/decide": {
    content: { site: string; advice_id: string; accept: boolean; by?: string };
    answer: Execution;
  };
  "api/propose": { content: { site: string; plan: Plan; by?: string }; answer: Advice };
  "api/end": { content: { site: string; execution_id: string; by?: string }; answer: Execution };
  "api/record": { content: { site: string; plan: Plan; by?: string }; answer: Execution };
}

// session.py

interface Session {
  operator: boolean;
  name: string;
  signed_in: boolean;
}

// layout.py

/** `[left, bottom, right, top]`. */
type Bounds = number[];

interface Area {
  name: string;
  rings: Rings;
  /** At a site with levels: its level or connector. */
  level?: string;
}

interface Way {
  name: string;
  kind: "stairs" | "ramp" | "escalator" | "lift" | "gate" | "door";
  /** What people walk or ride on, or a gate line's cabinets. */
  rings: Rings;
  /** The names of its forward and its backward direction. A lift has none. */
  towards: string[];
  /** A connector's ends or stops, a gate line's lanes, or the door. */
  seams: Seam[];
}

interface Seam {
  /** Empty at a site without levels. */
  level: string;
  middle: Point;
  /** Into a connector, or forward through a lane or a door. */
  normal: Point;
  width: number;
}

/** What the floor's painters take: the shapes on one level of a running site, or of a draft. */
interface Shapes {
  storey?: string;
  ways?: Way[];
  bounds: Bounds;
  floor: Rings;
  middle: Point;
  exits: (Area & { middle: Point; open: boolean })[];
  entrances: Area[];
  zones: (Area & { middle: Point })[];
}

interface Layout extends Shapes {
  name: string;
  zones: Zone[];
  cameras: string[];
  /** The highest first. */
  levels?: { name: string; elevation: number; floor: Rings; middle: Point; cameras: string[] }[];
}

interface Zone extends Area {
  middle: Point;
  threshold: number;
  /** At a site with levels: where it is, in words. Empty if its name says so. */
  place?: string;
}

// cameras.py

interface CameraStatus {
  camera: string;
  up: boolean;
  problem: string;
  fault: string;
  lower_bound: string;
}

// what_if.py

interface Futures {
  open_exits: string[];
  without: Outlook;
  planned: Outlook;
  saving: Saving | null;
  /** The higher level first. */
  exposure: ExposureChange[];
}

/** Person-seconds on the whole floor above `level` people/m². */
interface ExposureChange {
  level: number;
  without: number;
  planned: number;
  /** −1 for a clear cut, 1 for a clear rise, else 0. */
  sign: number;
}

interface Saving {
  mean: number;
  low: number;
  high: number;
}

// setup.py. Only the site file's keys that set-up edits are named; it keeps others as they came.

/** WKT, or corners. */
type Shape = string | Point[];
type AreaKind = "exits" | "entrances" | "zones";

interface SiteKeys extends Partial<Record<AreaKind, Record<string, AreaKeys>>> {
  version?: number;
  name: string;
  floor?: Shape | DraftFloor;
  levels?: Record<string, { floor: Shape | DraftFloor }>;
  cameras?: Record<string, CameraKeys>;
}

interface CopiedKeys extends SiteKeys {
  floor?: Shape;
  levels?: Record<string, { floor: Shape }>;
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
  source: string;
  level?: string;
  points?: Pair[];
  size?: number[];
}

interface Pair {
  pixel: Point;
  floor: Point;
}

interface Fit {
  errors: Series;
  error: number;
  outlier: number | null;
  doubt: string;
  /** Where each spot is in the picture. One that has no place there is `[null, null]`. */
  pixels: Series[];
  uncertainty: number;
  unplaced: number;
}
