// Preact components that the report and the dashboard share. They run in a browser, and result.css styles them.
export { CoursePlot } from './plots/course.js';
export { isPlotted } from './plots/terms.js';
export { ResultSummary, ResultView, Section } from './views/result-view.js';
export { CellTable, Facts, numberColumn, Table, type Column } from './views/table.js';
