// Shows the precomputed state that the controls select. States are stored in the order of nested loops.
(() => {
  const root = document.currentScript.parentElement;
  const data = JSON.parse(root.querySelector("script[type='application/json']").textContent);
  const inputs = [...root.querySelectorAll("input, select")];
  const slots = root.querySelectorAll("[data-part]");

  function update() {
    let state = 0;
    inputs.forEach((input, k) => {
      const options = data.options[k];
      state = state * options.length + Number(input.value);
      if (input.type === "range") {
        input.nextElementSibling.textContent = options[input.value];
        input.setAttribute("aria-valuetext", options[input.value]);
      }
    });
    data.states[state].forEach((part, k) => (slots[k].innerHTML = data.parts[part]));
  }

  root.addEventListener("input", update);
  update();
})();
