import { BarChart, LineChart, ScatterChart } from 'echarts/charts';
import { GridComponent, LegendComponent } from 'echarts/components';
import { type EChartsCoreOption, init, use } from 'echarts/core';
import { SVGRenderer } from 'echarts/renderers';
import type { Point, ResidualBin } from '../../ml/evaluation/chart-data.js';
import { Markup } from './html.js';
import { COLOURS, FONT } from './styles.js';

use([BarChart, LineChart, ScatterChart, GridComponent, LegendComponent, SVGRenderer]);

const HALF_WIDTH = 460;
const FULL_WIDTH = 960;
const HEIGHT = 320;
const BAR_HEIGHT = 26;
const LONGEST_LABEL = 32;

export interface Axis {
  name: string;
  format: (value: number) => string;
  min?: number;
  max?: number;
  minInterval?: number;
}

export interface Plot {
  name?: string;
  points: Point[];
  /** A `guide` is a grey dashed line to compare with. */
  style: 'line' | 'dottedLine' | 'dots' | 'guide';
}

export interface Bars {
  name?: string;
  values: (number | null)[];
  colour?: string;
}

type Series = { name?: string } & Record<string, unknown>;

function draw(width: number, height: number, series: Series[], axes: EChartsCoreOption): Markup {
  const names = series.flatMap(({ name }) => name ?? []);
  const chart = init(null, null, { renderer: 'svg', ssr: true, width, height });
  chart.setOption({
    animation: false,
    textStyle: { fontFamily: FONT, color: COLOURS.muted },
    legend: {
      show: names.length > 0,
      data: names,
      top: 4,
      right: 16,
      itemHeight: 10,
      itemGap: 24,
      selectedMode: false,
    },
    grid: { top: names.length > 0 ? 36 : 14, right: 44, bottom: 4, left: 16, outerBoundsContain: 'all' },
    series: series.map((one) => ({ ...one, silent: true })),
    ...axes,
  });
  const svg = chart.renderToSVGString();
  chart.dispose();
  return new Markup(svg);
}

function valueAxis({ format, ...axis }: Axis): object {
  return {
    type: 'value',
    ...axis,
    nameLocation: 'middle',
    nameGap: 28,
    axisLabel: { formatter: format, hideOverlap: true },
    axisLine: { onZero: false },
    splitLine: { lineStyle: { color: COLOURS.line } },
  };
}

/** The closing space matters: the library keys plain objects by a label's text, which could be `__proto__`. */
function toAxisLabel(text: string): string {
  const characters = [...text.replace(/\s+/g, ' ')];
  const shown = characters.length > LONGEST_LABEL ? [...characters.slice(0, LONGEST_LABEL - 1), '…'] : characters;
  return `${shown.join('')} `;
}

function plotSeries({ name, points, style }: Plot, colour: string): Series {
  const color = style === 'guide' ? COLOURS.plain : colour;
  const look =
    style === 'dots'
      ? { type: 'scatter', symbolSize: 5, itemStyle: { color, opacity: 0.4 } }
      : {
          type: 'line',
          symbol: style === 'dottedLine' ? 'circle' : 'none',
          symbolSize: 7,
          itemStyle: { color },
          lineStyle: { width: 2, type: style === 'guide' ? 'dashed' : 'solid' },
        };
  return { name, data: points, ...look };
}

export function xyChart(x: Axis, y: Axis, plots: Plot[], size: 'half' | 'full' = 'half'): Markup {
  const series = plots.map((plot, index) => plotSeries(plot, index === 0 ? COLOURS.main : COLOURS.caution));
  return draw(size === 'half' ? HALF_WIDTH : FULL_WIDTH, HEIGHT, series, {
    xAxis: { ...valueAxis(x), scale: true },
    yAxis: { ...valueAxis(y), scale: true },
  });
}

function barSeries({ name, values, colour = COLOURS.main }: Bars): Series {
  return { name, type: 'bar', data: values, barMaxWidth: 48, barGap: '8%', itemStyle: { color: colour } };
}

/** Upright bars, for labels that have an order. */
export function columnChart(labels: string[], labelsName: string, y: Axis, bars: Bars[]): Markup {
  return draw(HALF_WIDTH, HEIGHT, bars.map(barSeries), {
    xAxis: { type: 'category', data: labels, name: labelsName, nameLocation: 'middle', nameGap: 28 },
    yAxis: valueAxis(y),
  });
}

export function histogramChart(bins: ResidualBin[], x: Axis, y: Axis): Markup {
  const outline = bins.flatMap(({ from, to, count }) => [from, to].map((edge) => [edge, count]));
  const area = { type: 'line', data: outline, symbol: 'none', color: COLOURS.main, areaStyle: { opacity: 0.5 } };
  return draw(HALF_WIDTH, HEIGHT, [area], { xAxis: { ...valueAxis(x), scale: true }, yAxis: valueAxis(y) });
}

/** Bars on their side, which leaves room for names. */
export function barChart(labels: string[], x: Axis, bars: Bars[], size: 'half' | 'full'): Markup {
  const label = {
    show: bars.length === 1,
    position: 'right',
    formatter: (bar: { value: number }) => x.format(bar.value),
  };
  const series = bars.map((one) => ({ ...barSeries(one), label }));
  return draw(size === 'half' ? HALF_WIDTH : FULL_WIDTH, 90 + labels.length * BAR_HEIGHT, series, {
    xAxis: { ...valueAxis(x), splitNumber: 4 },
    yAxis: {
      type: 'category',
      inverse: true,
      data: labels.map(toAxisLabel),
      axisLabel: { interval: 0, color: COLOURS.ink, fontSize: size === 'half' ? 12 : 14 },
    },
  });
}
