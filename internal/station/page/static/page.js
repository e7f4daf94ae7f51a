// Keys and small conveniences. Every page works without them.
"use strict";

const video = document.querySelector("video");
const follow = (selector) => () => document.querySelector(selector)?.click();
const keys = { ArrowLeft: follow("a[rel=prev]"), ArrowRight: follow("a[rel=next]") };

if (video) {
  const skip = (seconds) => () => { video.currentTime += seconds; };
  const toggle = () => (video.paused ? video.play() : video.pause());
  Object.assign(keys, {
    p: keys.ArrowLeft, n: keys.ArrowRight, " ": toggle, k: toggle, j: skip(-2), l: skip(2),
    d: follow("#download"), Escape: follow("#list"),
  });
  const explain = () => { document.querySelector("#unplayable").hidden = !video.error; };
  video.addEventListener("error", explain);
  explain();
}

// It captures, since a video that has the focus takes the arrows for itself.
addEventListener("keydown", (event) => {
  const act = keys[event.key.length === 1 ? event.key.toLowerCase() : event.key];
  const theirs = event.key === " " ? "input, select, button, video" : "input, select";
  if (act && !event.altKey && !event.ctrlKey && !event.metaKey && !event.target.closest(theirs)) {
    event.preventDefault();
    event.stopPropagation();
    act();
  }
}, true);

// A date changes with each digit that is typed, so only a phone's picker sends it at once.
const filter = document.querySelector(".filter");
if (filter) {
  filter.classList.add("eager");
  const lacksButton = () => filter.querySelector("button").offsetParent === null;
  filter.addEventListener("change", (event) => (lacksButton() || event.target.name === "node") && filter.submit());
}
