"use strict";
// What every page uses. Text from files goes in through textContent only.
const byId = (id) => document.getElementById(id);
const jsonOf = (id) => JSON.parse(byId(id).textContent);
const data = jsonOf("data");

const number = (value, digits = 3) => value.toLocaleString("en", { maximumSignificantDigits: digits });
const counted = (count, noun) => `${number(count, count % 1 ? 4 : 9)} ${noun}${count === 1 ? "" : "s"}`;
const lengthText = (km) => km < 1 ? `${number(1000 * km)} m` : `${number(km)} km`;
const sum = (values) => values.reduce((a, b) => a + b, 0);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const steps = (count) => Array.from({ length: count }, (_, k) => k);

// The largest of 1, 2, 5, 10, 20 and so on that is at most `value`.
function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 5].findLast((step) => step === 1 || step * power <= value);
}

function append(parent, tag, text = "") {
  return Object.assign(parent.appendChild(document.createElement(tag)), { textContent: text });
}

function addRow(table, name, value) {
  const row = table.insertRow();
  append(row, "th", name);
  return append(row, "td", value);
}

// A table of columns, as a list of rows.
function rowsOf(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, k) => {
    const row = {};
    for (const name of names) row[name] = columns[name][k];
    return row;
  });
}

// A browser's storage can be full or forbidden. The page then goes on, and `works` turns false.
class Memory {
  works = true;

  constructor(storage, name) {
    Object.assign(this, { storage, name });
  }

  read(key) {
    try {
      return JSON.parse(window[this.storage].getItem(`rimfinder ${this.name} ${key}`));
    } catch {
      this.works = false;
      return null;
    }
  }

  write(key, value) {
    try {
      window[this.storage].setItem(`rimfinder ${this.name} ${key}`, JSON.stringify(value));
    } catch {
      this.works = false;
    }
  }
}

function download(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
}
