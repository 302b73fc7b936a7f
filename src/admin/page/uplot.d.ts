// A browser cannot import a package by its name, so the server offers uPlot as this file.
export { default } from 'uplot';
