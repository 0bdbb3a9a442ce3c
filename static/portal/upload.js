// Tell people that a file is too large before they wait for it to be sent. The server checks too.
for (const input of document.querySelectorAll("input[data-most-bytes]")) {
  const fits = () => {
    const size = input.files[0]?.size ?? 0;
    input.setCustomValidity(size > Number(input.dataset.mostBytes) ? input.dataset.tooLarge : "");
    return !input.validity.customError || input.reportValidity();
  };
  input.addEventListener("change", fits);
  input.form.addEventListener("submit", (event) => fits() || event.preventDefault());
}

// A link to a control opens the section that holds it, which not all browsers do.
for (const link of document.querySelectorAll("a.control-link")) {
  link.addEventListener("click", () => {
    document.querySelector(link.hash)?.closest("details")?.setAttribute("open", "");
  });
}
