// The kinds of cell in a worksheet, known by the ids that every edition has given them.
// worksheets.py makes them: an exercise "cell-7" is followed by "cell-7-code", "cell-7-work" and
// "cell-7-words". A cell with any other id is one that the student added.

export const isTheBooks = (id) =>
  /^(cell-\d+(-still)?|check-imports|cannot-run|not-a-worksheet)$/.test(id);

// "code", "work" or "words", if the cell is a place for an answer.
export const answerKind = (id) => id.match(/^cell-\d+-(code|work|words)$/)?.[1];

// The id of the exercise that a cell states or answers.
export const exerciseOf = (id) => id.match(/^cell-\d+/)?.[0];

export const isSettings = (metadata) => Boolean(metadata.tags?.includes("parameters"));

// The invitation in a cell for words that nobody has written in yet.
export const PROMPT = /\*[^*]*Maths goes between `\$` signs\.\*/;
