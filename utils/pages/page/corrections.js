"use strict";
// The panel of corrections: their list, their file and their command. Its markup is in corrections.html and saving.html.
const DONE = { reject: "rejected", accept: "accepted", add: "added", move: "moved or resized", "leave out": "left out" };

function listenToCorrections(editor) {
  byId("saving").hidden = Boolean(data.is_finished);
  byId("served").hidden = location.protocol === "file:";
  byId("save").onclick = () => saveEdits(editor.work);
  byId("clear").onclick = () => editor.work.change(editor.now.edits, []);
  byId("load").onclick = () => byId("file").click();
  byId("file").onchange = () => {
    const [file] = byId("file").files, reader = new FileReader();
    reader.onload = () => { byId("loaded").textContent = loadEdits(editor, file.name, reader.result); };
    reader.readAsText(file);
    byId("file").value = "";  // so that the same file can be chosen again
  };
}

function showCorrections(editor) {
  const { lines, applied, saved, history, memory } = editor.work, standing = [...editor.now.standing];
  const inWords = (action) => {
    const count = standing.filter((edit) => edit.action === action).length;
    return count ? [`${action === "leave out" ? counted(count, "area") : count} ${DONE[action]}`] : [];
  };
  const summary = Object.keys(DONE).flatMap(inWords).join(", ");
  byId("summary").textContent = summary ? `${summary}.` : "No corrections yet. Click a crater to make one.";
  byId("unsaved").textContent = [digestOf(applied), saved].includes(digestOf(lines)) ? "" :
    memory.works ? "Not saved as a file yet." : "This browser cannot remember them: save them before you leave.";
  byId("loaded").textContent = "";
  byId("undo").disabled = !history.length;
  byId("corrections").hidden = byId("more").hidden = !lines.length && !applied.length && !editor.work.cut;
  byId("save").disabled = byId("clear").hidden = byId("how").hidden = !lines.length;
  showCommand(editor.page.command(), lines);
  byId("edits").replaceChildren();
  for (const edit of editor.now.edits.toReversed()) listEdit(editor, edit);
}

function listEdit(editor, edit) {
  const row = byId("edits").insertRow(), isStanding = editor.now.standing.has(edit);
  const what = edit.crater ? `A crater of ${lengthText(edit.crater.diameter_km)}` : "Ground";
  append(row, "td", `${what} ${DONE[edit.action]}${isStanding ? "" : " (overruled)"}`);
  append(row.insertCell(), "button", "Show").onclick = () => editor.show(edit);
  append(row.insertCell(), "button", "Take back").onclick = () => editor.work.change([edit], []);
}

// Other edits or options give another folder, so no count ever has to replace one.
function showCommand({ words, out }, lines) {
  const edits = lines.length ? ["--edits", "edits.json"] : [];
  const folder = `${out.replace(/_edited_\w{6}$/, "")}_edited_${digestOf([words, lines])}`;
  byId("command").textContent = "python count_craters.py";
  for (const word of [...words, ...edits, "--out", folder]) {
    byId("command").append(" ");
    append(byId("command"), "span", quoted(word)).className = word.startsWith("--") ? "flag" : "";
  }
}

function saveEdits(work) {
  const head = JSON.stringify(data.edits.header, null, 2).slice(0, -2);
  const textOrMark = /("(?:\\.|[^"\\])*")|[,:]/g;
  const spaced = (line) => line.replace(textOrMark, (mark, text) => text ?? `${mark} `);
  const lines = work.lines.map((line) => `\n    ${spaced(line)}`);
  download("edits.json", `${head},\n  "edits": [${lines}\n  ]\n}\n`);
  work.keep({ saved: digestOf(work.lines) });
  byId("corrections").scrollIntoView();
}

// Add a file's edits to the page's, and say how that went.
function loadEdits(editor, name, text) {
  let file, before = editor.now.edits.length;
  try {
    file = readEditsFile(text, editor.corrections);
  } catch (error) {
    return `${name} was not loaded: ${error.message}.`;
  }
  editor.work.change([], file.edits);
  const { edits, standing } = editor.now, news = [`${name} has ${counted(file.edits.length, "edit")}, of which ${edits.length - before} new.`];
  if (standing.size < edits.length) news.push(`${counted(edits.length - standing.size, "edit")} gave way to another of the same crater: see the list.`);
  if (file.picture && !file.picture_fingerprint) news.push("It knows its picture only by name: check that it is this one.");
  return news.join(" ");
}

// It refuses what counting/edits_file.py does.
function readEditsFile(text, corrections) {
  const { header, fingerprints } = data.edits;
  let file;
  try {
    file = JSON.parse(text);
  } catch {
    throw new Error("it is not JSON. Choose a file that a page's map saved");
  }
  if (file?.format !== header.format || !Array.isArray(file.edits)) throw new Error("it holds no edits. Choose a file that a page's map saved");
  if (file.format_version > header.format_version) throw new Error("a newer rimfinder wrote it. Upgrade, and count again");
  if (text.split('"edits"').length > 2) throw new Error("it has two lists of edits. To join files, load each of them");
  const isOfPicture = file.picture_fingerprint ? fingerprints?.includes(file.picture_fingerprint) : file.picture === header.picture;
  const isOfBody = Math.abs(file.radius_km / header.radius_km - 1) < (header.radius_km > 500 ? 0.01 : 0.2);
  if (header.picture ? !isOfPicture : !isOfBody) throw new Error("it was made on another picture or body than this one");
  file.edits.forEach((edit, k) => {
    try {
      const { ring } = corrections.meaningOf(JSON.stringify(edit));
      if (ring && !isSimple(ring)) throw new Error("it crosses itself, or holds no ground");
    } catch (error) {
      throw new Error(`in edit ${k + 1}, ${error.message}`);
    }
  });
  return file;
}

// Six letters and digits that differ for different values (FNV-1a).
function digestOf(value) {
  let hash = 0x811c9dc5;
  for (const letter of JSON.stringify(value)) hash = Math.imul(hash ^ letter.codePointAt(0), 0x01000193);
  return (hash >>> 0).toString(36).padStart(6, "0").slice(-6);
}

// The path of a file that is given from the page's folder.
function pathOf(name) {
  if (/^(\/|[A-Za-z]:\/)/.test(name)) return name;
  const page = location.protocol === "file:" ? location.href : data.made_at;
  const address = new URL(name.split("/").map(encodeURIComponent).join("/"), page);
  const path = decodeURIComponent(address.pathname).replace(/^\/([A-Za-z]:)/, "$1").replace(/\/$/, "");
  return address.host ? `//${address.host}${path}` : path;
}

function quoted(word) {
  if (/^[\w@%+=:,./-]+$/.test(word)) return word;
  return navigator.platform.startsWith("Win") ? `"${word}"` : `'${word.replaceAll("'", "'\\''")}'`;
}
