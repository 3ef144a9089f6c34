// What the console's scripts hand to each other. None of it comes from the server.

/** Only newer browsers have this, and TypeScript's own declarations do not yet. */
interface Uint8ArrayConstructor {
  fromBase64?(text: string): Uint8Array<ArrayBuffer>;
}

// Elements

type Elements = HTMLElementTagNameMap &
  Pick<SVGElementTagNameMap, "svg" | "path" | "line" | "text">;

/** A number is none, so that `count && …` cannot put a 0 on the page. */
type Child = Node | string | false | null | undefined | Child[];

type HandlerName = "onclick" | "oninput" | "onchange" | "onsubmit";

/** Those in use. Add any other that is not a handler. */
type AttributeName =
  | `aria-${string}` | `data-${string}` | "class" | "hidden" | "role" | "scope" | "tabindex"
  | "alt" | "download" | "href" | "src" | "target" | "transform"
  | "accept" | "autocomplete" | "checked" | "disabled" | "max" | "maxlength" | "min" | "name"
  | "pattern" | "placeholder" | "required" | "selected" | "spellcheck" | "step" | "type" | "value"
  | "d" | "dy" | "preserveAspectRatio" | "text-anchor" | "viewBox" | "x" | "x2" | "y" | "y1" | "y2";

type Handler<Target> = (event: Event & { target: Target }) => unknown;

type Attributes<Target> = { [Name in AttributeName]?: string | number | boolean | null } & {
  [Name in HandlerName]?: Handler<Target>;
};

/** `[value, text]`. */
type Choice = string[];

interface Question {
  title: string;
  content: Child;
  confirm: string;
  submit?: () => Promise<unknown>;
  required?: boolean;
  wide?: boolean;
}

// The floor

type Context = CanvasRenderingContext2D;

interface LabelStyle {
  ink?: string;
  plate?: string;
  turn?: number;
  urgent?: boolean;
}

interface Label extends LabelStyle {
  text: string;
  x: number;
  y: number;
  callout?: boolean;
}

interface Marks {
  zones?: ZoneState[];
  openExits?: string[] | null;
  actions?: Action[];
  ways?: WaySetting[];
  detail?: Detail;
}

/** Which labels a floor has. "full" leaves out a storey's calm zones until it is zoomed in. */
type Detail = "all" | "full" | "urgent" | "none";

interface Ground {
  people?: People | null;
  present?: boolean | "counted";
  maps?: ByRegion<DensityMaps> | null;
  index?: number;
}

type FloorParts = { [Name in "people" | "forecast" | "outlook"]?: Parts[Name] | null };

interface Frame {
  t: number;
  run: number;
  xy: Float32Array;
  index: Map<number, number>;
  before: Int32Array;
  came: number;
}

// Panels

interface Chart {
  label: string;
  ticks: [t: number, text: string][];
  threshold?: number;
  lines: { style: string; t: number[]; values: Series }[];
  bands: { style: string; t: number[]; low: Series; high: Series }[];
  now?: number;
}

interface Slider {
  ahead: number[];
  index: number | null;
  change: (index: number | null) => void;
  start?: string;
}

/** A list of choices, a number that is shown multiplied by `times`, or with null a check box. */
type PlanField<Key> = [
  key: Key,
  label: string,
  choices: Choice[] | { min: number; max: number; step?: number } | null,
  times?: number,
];

type PlanForms = {
  [Kind in Exclude<ActionKind, WayActionKind>]: [
    title: string,
    first: Pick<ActionDetails, Kind> | "" | undefined,
    fields: PlanField<keyof ActionDetails[Kind]>[],
  ];
};

type WayForms = {
  [Kind in WayActionKind]: {
    text: string;
    /** The kinds of way that it is for. Unset: all. */
    kinds?: Way["kind"][];
    /** Whether it changes a way that is set like this. Unset: it may. */
    changes?: (now: WaySetting) => boolean;
    first?: (way: Way, now?: WaySetting) => Omit<ActionDetails[Kind], "way">;
    fields?: (way: Way) => PlanField<keyof ActionDetails[Kind]>[];
  };
};
