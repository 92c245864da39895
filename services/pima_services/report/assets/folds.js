// On a phone, the sections after the main one are folded to their headings, but for the one that the address names.

function foldSections(mainId, openId) {
  for (const section of document.querySelectorAll(`#${mainId} ~ section`)) {
    const heading = section.querySelector("h2");
    if (!heading.querySelector(".unfold")) {
      Object.assign(appendLink(heading, "Show", `#${section.id}`), { className: "unfold" });
    }
    section.classList.toggle("folded", section.id !== openId);
  }
}
