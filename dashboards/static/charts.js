// Draws the pictures of plots.py with uPlot. Their times are local already, so they are read as UTC.
// Text from a plan is only ever set as textContent or drawn on a canvas.
"use strict";
(() => {
  const DAY_S = 86400, SOFT = "#566474", RULE = "#e9edf1", RED = "#b3261e";
  const FAMILY = getComputedStyle(document.body).fontFamily, FONT = `12px ${FAMILY}`;
  const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
  const px = (size) => size * uPlot.pxRatio;

  // A day is drawn at its noon, so that what happened in it stands under its bar.
  const seconds = (iso) => Date.parse(iso.length > 10 ? `${iso}Z` : iso) / 1000;
  const middle = (iso) => seconds(iso) + (iso.length > 10 ? 0 : DAY_S / 2);
  const number = (value) =>
    value.toLocaleString("en", Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 });
  function tickLabels(u, ticks) {
    const notation = ticks.some((tick) => Math.abs(tick) >= 1e4) ? "compact" : "standard";
    return ticks.map((tick) => tick.toLocaleString("en", { notation, maximumSignificantDigits: 5 }));
  }
  const dayOf = (iso) => `${Number(iso.slice(8, 10))} ${MONTHS[iso.slice(5, 7) - 1]}`;
  const when = (iso) => `${dayOf(iso)} ${iso.slice(0, 4)} ${iso.slice(11, 16)}`.trim();

  function element(tag, className, text = "") {
    return Object.assign(document.createElement(tag), { className, textContent: text });
  }

  const tip = Object.assign(element("div", "tip"), { hidden: true });
  document.querySelector("main").append(tip);
  addEventListener("scroll", () => (tip.hidden = true), { passive: true });

  function showTip(u, lines) {
    tip.hidden = !lines?.length;
    if (tip.hidden) return;
    tip.replaceChildren(...lines.map((line) => element("div", "", line)));
    const box = u.over.getBoundingClientRect(), [x, y] = [box.left + u.cursor.left, box.top + u.cursor.top];
    tip.style.left = "0";
    const left = x + 14 + tip.offsetWidth > innerWidth ? x - 14 - tip.offsetWidth : x + 14;
    tip.style.left = `${Math.max(4, left)}px`;
    tip.style.top = `${Math.max(4, y - tip.offsetHeight - 10)}px`;
  }

  function timeLabels(u, ticks, axis, space, step) {
    return ticks.map((tick, i) => {
      const iso = new Date(tick * 1000).toISOString(), year = iso.slice(0, 4);
      if (step < DAY_S && iso.slice(11, 16) !== "00:00") return iso.slice(11, 16);
      const isNewYear = !i || new Date(ticks[i - 1] * 1000).getUTCFullYear() !== Number(year);
      return (step >= 28 * DAY_S ? MONTHS[iso.slice(5, 7) - 1] : dayOf(iso)) + (isNewYear ? `\n${year}` : "");
    });
  }

  function xAxis(spec) {
    const axis = { font: FONT, stroke: SOFT, grid: { show: false }, ticks: { stroke: "#cfd6de", width: 1, size: 4 }, gap: 3, size: 38, lineGap: 1.2, space: 64 };
    if (spec.axis === "time") return { ...axis, values: timeLabels };
    if (spec.axis === "number") {
      return { ...axis, size: 24, label: spec.x_unit, labelFont: FONT, labelSize: 18, values: tickLabels };
    }
    const space = 10 + 7 * Math.max(...spec.x.map((name) => name.length));
    return { ...axis, size: 26, space, incrs: [1, 2, 3, 5, 10, 20], values: (u, ticks) => ticks.map((i) => spec.x[i] ?? "") };
  }

  function clipped(u, paint) {
    const { ctx, bbox } = u;
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    paint(ctx, (x) => u.valToPos(x, "x", true), (y) => u.valToPos(y, "y", true));
    ctx.restore();
  }

  // The lowest and highest value that a trace reaches at a point.
  function reach(trace, i) {
    const value = trace.values[i], base = trace.base?.[i] ?? 0;
    if (value === null) return [];
    return trace.style === "bars" ? [base, base + value] : trace.style === "band" ? [base, value] : [value];
  }

  function paintFills(u, spec, x, step) {
    clipped(u, (ctx, across, up) => {
      const width = across(x[0] + step) - across(x[0]);
      const bar = Math.max(1, Math.min(px(56), width > px(4) ? 0.78 * width : width));
      for (const trace of spec.traces) {
        const known = [...x.keys()].filter((i) => trace.values[i] !== null);
        if (trace.style === "bars") {
          ctx.fillStyle = trace.colour;
          for (const i of known) {
            const [low, high] = reach(trace, i).map(up);
            ctx.fillRect(across(x[i]) - bar / 2, high, bar, low - high);
          }
        } else if (trace.style === "band") {
          ctx.fillStyle = `${trace.colour}30`;
          ctx.beginPath();
          known.forEach((i) => ctx.lineTo(across(x[i]), up(trace.values[i])));
          known.reverse().forEach((i) => ctx.lineTo(across(x[i]), up(trace.base[i])));
          ctx.fill();
        }
      }
    });
  }

  function markStart(u, day) {
    const { ctx, bbox } = u, right = bbox.left + bbox.width, true_x = u.valToPos(seconds(day), "x", true);
    if (true_x > right) return;
    const x = Math.max(true_x, bbox.left), text = `${true_x < bbox.left - 1 ? "← " : ""}Since ${when(day)}`;
    ctx.save();
    ctx.fillStyle = `${RED}0d`;
    ctx.fillRect(x, bbox.top, right - x, bbox.height);
    ctx.fillStyle = RED;
    if (true_x >= bbox.left - 1) ctx.fillRect(x - px(0.75), bbox.top - px(4), px(1.5), bbox.height + px(4));
    Object.assign(ctx, { font: `600 ${px(12)}px ${FAMILY}`, textAlign: "left", textBaseline: "bottom" });
    ctx.fillText(text, Math.min(x, right - ctx.measureText(text).width), bbox.top - px(6));
    ctx.restore();
  }

  function plot(spec, x, step, isLarge) {
    function range(u) {
      const [from, to] = u.series[0].idxs;
      const shown = [...x.keys()].filter((i) => i >= from - 1 && i <= to + 1);
      const values = spec.traces.flatMap((trace) => shown.flatMap((i) => reach(trace, i)));
      if (!values.length) return [0, 1];
      const [low, high] = [Math.min(...values), Math.max(...values)];
      return uPlot.rangeNum(spec.axis === "names" ? Math.min(low, 0) : low, high, 0.08, true);
    }
    const series = spec.traces.map((trace) => {
      const isLine = ["line", "dashed"].includes(trace.style), size = { points: 4.5, dots: 7 }[trace.style];
      const alone = (i) => trace.values[i] !== null && (trace.values[i - 1] ?? trace.values[i + 1] ?? null) === null;
      return {
        stroke: trace.colour,
        width: 1.5,
        dash: trace.style === "dashed" ? [px(5), px(3)] : [],
        spanGaps: spec.axis === "number",
        ...(isLine ? {} : { paths: () => null }),
        points: { show: Boolean(size), size: size ?? 6, width: 0, fill: trace.colour, filter: isLine ? () => [...x.keys()].filter(alone) : null },
      };
    });
    function describe(u) {
      const i = u.cursor.idx;
      if (i === null || (spec.axis === "time" && Math.abs(x[i] - u.posToVal(u.cursor.left, "x")) > 2 * step + DAY_S)) return [];
      const place = spec.axis === "time" ? when(spec.x[i]) : spec.axis === "names" ? spec.x[i] : `${number(x[i])} ${spec.x_unit}`;
      const lines = spec.traces.filter((trace) => trace.values[i] !== null).map((trace) => {
        const low = trace.style === "band" ? `${number(trace.base[i])} to ` : "";
        return `${trace.name}: ${low}${number(trace.values[i])} ${spec.unit}`;
      });
      return [place, ...(lines.length ? lines : ["No data"])];
    }
    return {
      height: isLarge && innerWidth > 720 ? 340 : 230,
      top: spec.start ? 24 : 8,
      data: spec.traces.map((trace) => trace.values),
      series,
      range,
      yAxis: { size: spec.span ? 76 : 48, space: 30, grid: { stroke: RULE, width: 1 }, values: tickLabels },
      under: (u) => paintFills(u, spec, x, step),
      over: (u) => spec.start && markStart(u, spec.start),
      describe,
      key: spec.traces.map((trace) => [trace.name, trace.colour, trace.style]),
    };
  }

  // Named rows, the first on top.
  function rows(names, rowHeight, labelWidth) {
    const fit = (name) => (name.length * 7 > labelWidth ? `…${name.slice(-Math.floor(labelWidth / 7) + 1)}` : name);
    return {
      height: names.length * rowHeight + 42,
      top: 4,
      data: [],
      series: [],
      range: () => [-names.length, 0],
      yAxis: { size: labelWidth + 8, grid: { show: false }, splits: () => names.map((_, i) => -i - 0.5), filter: (u, ticks) => ticks, values: () => names.map(fit) },
      rowAt: (u) => Math.floor(-u.posToVal(u.cursor.top, "y")),
    };
  }

  function grid(spec, x) {
    const names = spec.rows.map((row) => row.name), [meanings, colours] = [Object.keys(spec.key), Object.values(spec.key)];
    const longest = Math.max(...names.map((name) => name.length));
    const frame = rows(names, names.length > 16 ? 15 : 22, Math.min(7 * longest + 4, innerWidth > 720 ? 170 : 84));
    return {
      ...frame,
      under: (u) => clipped(u, (ctx, across, up) => {
        const edges = [...x, x.at(-1) + DAY_S].map((noon) => Math.round(across(noon - DAY_S / 2)));
        const gap = edges[1] - edges[0] > px(5) ? px(1) : 0;
        spec.rows.forEach((row, r) => {
          const top = Math.round(up(-r)), height = Math.round(up(-r - 1)) - top - px(2);
          for (let i = 0; i < x.length; i++) {
            ctx.fillStyle = colours[row.levels[i]];
            ctx.fillRect(edges[i], top, edges[i + 1] - edges[i] - gap, height);
          }
        });
      }),
      describe(u) {
        const row = spec.rows[frame.rowAt(u)], i = u.cursor.idx;
        if (!row || i === null) return [];
        return [row.name, when(spec.x[i]), row.values[i] === null ? meanings[row.levels[i]] : `${row.values[i]}${spec.unit}`];
      },
      link: (u) => spec.rows[frame.rowAt(u)]?.link,
      key: meanings.map((meaning, i) => [meaning, colours[i], "bars"]),
    };
  }

  function timeline(spec) {
    const MOST_TOLD = 5, frame = rows(spec.lanes.map((lane) => lane.name), 24, 68);
    return {
      ...frame,
      under: (u) => clipped(u, (ctx, across, up) => {
        spec.lanes.forEach((lane, r) => {
          const top = up(-r) + px(3), height = px(18);
          ctx.fillStyle = "#f6f8fa";
          ctx.fillRect(u.bbox.left, top, u.bbox.width, height);
          ctx.fillStyle = lane.colour;
          for (const [start, end] of lane.spells) {
            const left = across(seconds(start));
            ctx.fillRect(left, top, Math.max(px(2), across(seconds(end)) - left), height);
          }
        });
      }),
      describe(u) {
        const lane = spec.lanes[frame.rowAt(u)], [from, to] = [-5, 3].map((by) => u.posToVal(u.cursor.left + by, "x"));
        const near = lane?.spells.filter(([start, end]) => seconds(start) <= to && seconds(end) >= from) ?? [];
        const lines = near.slice(0, MOST_TOLD).map(([start, end, text]) => {
          const isOneDay = start.slice(0, 10) === end.slice(0, 10);
          const until = start === end || (isOneDay && start.length === 10) ? "" : ` to ${isOneDay ? end.slice(11) : when(end)}`;
          return `${when(start)}${until}: ${text}`;
        });
        if (near.length > MOST_TOLD) lines.push(`And ${near.length - MOST_TOLD} more. Zoom in to see them.`);
        return near.length ? [lane.name, ...lines] : [];
      },
      key: [],
    };
  }

  function zoomButtons(u, title, [first, last], step) {
    const bar = element("div", "zoom");
    const moves = [["‹", "Move back", 1, -0.5], ["›", "Move on", 1, 0.5], ["−", "Zoom out", 2, 0], ["+", "Zoom in", 0.5, 0]];
    for (const [sign, name, factor, shift] of moves) {
      const button = Object.assign(element("button", "", sign), { type: "button", title: name });
      button.setAttribute("aria-label", `${name}: ${title}`);
      button.onclick = () => {
        const { min, max } = u.scales.x, width = Math.min(last - first, Math.max(3 * step, (max - min) * factor));
        // At the newest day, zooming in stays there.
        const from = max >= last && !shift && u.scales.x.time ? last - width : (min + max - width) / 2 + shift * width;
        const start = Math.max(first, Math.min(last - width, from));
        u.setScale("x", { min: start, max: start + width });
      };
      bar.append(button);
    }
    return bar;
  }

  const inStep = [];

  function draw(figure) {
    const spec = JSON.parse(figure.querySelector("script").textContent), holder = figure.querySelector(".canvas");
    const given = spec.kind === "Timeline" ? spec.span : spec.x;
    if (!given.length) return;
    const x = spec.axis === "time" ? given.map(middle) : spec.axis === "names" ? [...given.keys()] : given;
    const gaps = x.slice(1).map((value, i) => value - x[i]).sort((a, b) => a - b);
    const step = (spec.kind !== "Timeline" && gaps[gaps.length >> 1]) || (spec.axis === "time" ? DAY_S : 1);
    const margin = spec.axis === "number" ? (x.at(-1) - x[0]) / 40 || 1 : step / 2;
    const [first, last] = spec.span ? spec.span.map(middle) : [x[0], x.at(-1)], whole = [first - margin, last + margin];
    const look = { Plot: plot, Grid: grid, Timeline: timeline }[spec.kind](spec, x, step, figure.classList.contains("large"));
    const buttons = () => [...figure.querySelectorAll(".zoom button")];

    function onZoom(u, scale) {
      if (scale !== "x") return;
      const { min, max } = u.scales.x, [atStart, atEnd] = [min <= whole[0], max >= whole[1]];
      buttons().forEach((button, i) => (button.disabled = [atStart, atEnd, atStart && atEnd, false][i]));
      for (const other of spec.span ? inStep : []) {
        if (other !== u && (other.scales.x.min !== min || other.scales.x.max !== max)) other.setScale("x", { min, max });
      }
    }
    const reset = (u) => () => u.setScale("x", { min: whole[0], max: whole[1] });
    const u = new uPlot({
      width: holder.clientWidth,
      height: look.height,
      padding: [look.top, 20, 0, 0],
      tzDate: (time) => uPlot.tzDate(new Date(time * 1000), "UTC"),
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { dist: 6 }, bind: { dblclick: reset } },
      scales: {
        x: { time: spec.axis === "time", min: spec.first_shown ? seconds(spec.first_shown) : whole[0], max: whole[1], range: (u, min, max) => [min, max] },
        y: { range: look.range },
      },
      axes: [xAxis(spec), { font: FONT, stroke: SOFT, ticks: { show: false }, ...look.yAxis }],
      series: [{}, ...(look.series.length ? look.series : [{ paths: () => null, points: { show: false } }])],
      hooks: {
        drawAxes: [look.under],
        draw: look.over ? [look.over] : [],
        setScale: [onZoom],
        setCursor: [(u) => {
          showTip(u, u.cursor.left < 0 ? [] : look.describe(u));
          u.over.style.cursor = look.link?.(u) ? "pointer" : "crosshair";
        }],
      },
    }, [x, ...(look.data.length ? look.data : [x.map(() => 0)])], holder);

    if (spec.span) inStep.push(u);
    // A tap shows the value, so only a mouse follows the link.
    u.over.onclick = (event) => event.pointerType === "mouse" && look.link?.(u) && location.assign(look.link(u));
    const key = element("div", "key");
    for (const [name, colour, style] of look.key) {
      const entry = element("span", "", name), swatch = element("i", style);
      swatch.style.color = colour;
      entry.prepend(swatch);
      key.append(entry);
    }
    holder.after(key);
    holder.before(zoomButtons(u, spec.title, whole, spec.axis === "number" ? margin : step));
    new ResizeObserver(() => holder.clientWidth && holder.clientWidth !== u.width && u.setSize({ width: holder.clientWidth, height: look.height })).observe(holder);
  }

  // One in a closed <details> has no width until it is opened.
  for (const figure of document.querySelectorAll("figure.chart")) {
    const closed = figure.closest("details:not([open])");
    if (closed) closed.addEventListener("toggle", () => draw(figure), { once: true });
    else draw(figure);
  }
})();
