// Lints the console's scripts. Their types are checked by tsc, as tsconfig.json says.

import js from "@eslint/js";
import globals from "globals";

const WRITE_HTML = [
  "innerHTML", "outerHTML", "insertAdjacentHTML", "setHTMLUnsafe", "createContextualFragment",
  "srcdoc",
];
const message = "Names and messages must never be read as HTML. Use h() and render() of dom.js.";

export default [
  js.configs.recommended,
  {
    languageOptions: { ecmaVersion: 2023, globals: globals.browser },
    linterOptions: { reportUnusedDisableDirectives: "error" },
    rules: {
      "array-callback-return": "error",
      eqeqeq: ["error", "always", { null: "ignore" }],
      "no-eval": "error",
      "no-implied-eval": "error",
      "no-new-func": "error",
      // Where a local of such a name is missing, the window's own would silently be used.
      "no-restricted-globals": ["error", "close", "event", "length", "name", "open", "top"],
      "no-restricted-properties": [
        "error",
        ...WRITE_HTML.map((property) => ({ property, message })),
        ...["write", "writeln"].map((property) => ({ object: "document", property, message })),
      ],
      "no-script-url": "error",
      "no-self-compare": "error",
      "no-throw-literal": "error",
      "no-unused-expressions": "error",
      "no-unused-vars": ["error", { ignoreRestSiblings: true }],
      "no-var": "error",
      "prefer-const": ["error", { destructuring: "all" }],
    },
  },
];
