// The browser's side of app/transfer/upload.py, and downloads.

import {form} from "./form.js"
import {reveal} from "./reveal.js"
import {download} from "./save.js"

// Null if the file cannot be read, as when it has changed since it was chosen.
function base64(blob) {
  return new Promise((resolve) => {
    const reader = new FileReader()
    reader.onloadend = () => resolve(reader.result?.split(",")[1] ?? null)
    reader.readAsDataURL(blob)
  })
}

export function render(context) {
  const {model, el} = context
  let chosen = null
  form(context)

  el.addEventListener("change", ({target}) => {
    if (!target.files?.length) return
    const [file] = target.files
    chosen = {file, ticket: performance.now()}
    target.value = "" // so that the same file can be chosen again
    model.send_msg({ticket: chosen.ticket, name: file.name, size: file.size})
  })
  model.on("msg:custom", async (message) => {
    if (message.download) {
      const bytes = Uint8Array.from(atob(message.contents), (letter) => letter.charCodeAt(0))
      download(new Blob([bytes], {type: "application/octet-stream"}), message.download)
    } else if (message.ticket === chosen?.ticket) {
      const piece = await base64(chosen.file.slice(message.start, message.stop))
      model.send_msg({ticket: message.ticket, piece})
    }
  })
  // On a small screen the answer to a file may lie below the fold.
  let outcome = el.querySelector(".outcome")?.textContent
  model.on("markup", () => {
    const now = el.querySelector(".outcome")
    if (now?.textContent && now.textContent !== outcome) now.scrollIntoView({block: "nearest"})
    outcome = now?.textContent
  })
  if (el.querySelector("select")) reveal(context, "upload", "[type=file]")
}
