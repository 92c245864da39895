// The day that is open in the report of a long run: its prices, its totals and its limits.

/** A zone's prices in each hour of a day, as `drawFan` takes them. The page holds cents, and bands less the mean. */
function hourlyPrices(data, zone, day) {
  const { first, clock } = data.days[day];
  const { mean, ...bands } = data.hourly[zone];
  if (!mean) return [];
  return data.clocks[clock].map((label, hour) => {
    const cents = mean[first + hour];
    if (cents === null) return { label, prices: { mean: null } };
    const known = Object.entries(bands).filter(([, series]) => series[first + hour] !== null);
    const percentiles = known.map(([name, series]) => [name, (cents + series[first + hour]) / 100]);
    const ahead = data.ahead?.[zone][day][data.hours_of[clock][hour]];
    return { label, prices: { mean: cents / 100, ahead, ...Object.fromEntries(percentiles) } };
  });
}

function highestPrice(data, zone, day) {
  const means = hourlyPrices(data, zone, day).flatMap(({ prices }) => prices.mean ?? []);
  return means.length ? Math.max(...means) : null;
}

function showDay(data, view) {
  const { day, zone } = view.chosen;
  const { name, date, totals } = data.days[day];
  byId("day-name").textContent = name;
  byId("day-date").textContent = date;
  byId("day-before").ariaDisabled = day === 0;
  byId("day-after").ariaDisabled = day === data.days.length - 1;
  showDayPrices(data, view);

  const prices = data.zones.map(({ daily }, any) => [...daily.map((each) => each[day]), highestPrice(data, any, day)]);
  showZoneTable(byId("day-zones"), data.zones, zone, ["All hours", "On-peak", "Off-peak", `Dearest ${data.step}`], prices);

  const rows = data.totals.map(({ title, unit }, total) => [`${title} (${unit})`, ...totals[total].map(formatAmount)]);
  byId("day-totals").replaceChildren();
  appendTable(byId("day-totals"), rows, data.has_spread ? ["", "Expected", "1 in 20 below", "1 in 20 above"] : []);
  showDayLimits(byId("day-limits"), data.limits, data.days[day]);
}

function showDayPrices(data, view) {
  const { day, zone, hour } = view.chosen;
  const columns = hourlyPrices(data, zone, day);
  const hasBands = "p50" in data.hourly[zone];
  const title = `${data.step === "hour" ? "Hourly" : "Real-time"} ${data.has_spread && !hasBands ? "mean " : ""}prices: ${data.zones[zone].name}`;
  byId("day-zone").textContent = title;
  if (data.has_spread) {
    byId("day-bands").hidden = !hasBands;
    byId("day-no-bands").hidden = hasBands;
  }
  if (!columns.length) return noChart(byId("day-prices"), "This file has no room for this zone's prices over the day.");
  drawFan(byId("day-prices"), title, timeTitle(data.step), columns, {
    index: columns.findIndex(({ label }) => label === hour),
    choose: (index, isStep) => view.choose({ hour: columns[index].label }, isStep),
  });
}

/** A row of prices for each zone, whose name chooses it. */
function showZoneTable(holder, zones, chosenZone, headings, prices) {
  const hadFocus = holder.contains(document.activeElement);
  holder.replaceChildren();
  const cells = prices.map((own) => ["", ...own.map((price) => formatNumber(price, 2))]);
  const rows = appendTable(holder, cells, ["Zone", ...headings]);
  const links = zones.map(({ key, name }, zone) => appendLink(rows[zone].firstChild, name, `#zone=${key}`));
  rows[chosenZone].classList.toggle("chosen", zones.length > 1);
  if (hadFocus) links[chosenZone].focus({ preventScroll: true });
}

function showDayLimits(holder, names, { limits, binding }) {
  holder.replaceChildren();
  if (!binding) return appendElement(holder, "p", "No limit binds on this day.");
  const cells = limits.map(([, hours, price, rent]) => ["", formatAmount(rent), formatAmount(hours), formatNumber(price, 2)]);
  appendTable(holder, cells, ["Limit", "Rent ($)", "Hours", "Shadow price ($/MWh)"]).forEach((row, index) => {
    const [title, line] = names[limits[index][0]];
    if (line) appendLink(row.firstChild, title, `#line=${encodeURIComponent(line)}&section=where`);
    else row.firstChild.textContent = title;
  });
  if (binding > limits.length) {
    appendElement(holder, "p", `These are the ${limits.length} costliest of ${formatNumber(binding)}.`).className = "note";
  }
}
