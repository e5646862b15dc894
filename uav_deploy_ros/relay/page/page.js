{# Optional, and in old syntax for old phones. A tap turns the form into a message, which waits in
   the outbox, unchanged, until a node has it. The outbox is kept in the phone's storage and in the
   page's address, since a sign-in window may have no storage. These comments are not sent. #}
(function () {
  var form = part("form"), fields = form.elements, SAID = ["text", "place", "people"];
  var who = "?code=" + fields.code.value + "&lang=" + fields.lang.value;
  var outbox = [], news = part("news").innerHTML, drawn, busy = {}, answers = 0, stuck;
  function part(id, page) { return (page || document).getElementById(id); }
  function attempt(work) { try { work(); } catch (error) {} }
  function tell(text) { stuck = false; part("problem").textContent = text; }
  function ask(path, body, then) {
    var request = new XMLHttpRequest();
    request.open(body ? "POST" : "GET", path + who);
    request.setRequestHeader("Content-Type", "application/x-www-form-urlencoded");
    request.timeout = 8000;
    request.onload = request.onerror = request.ontimeout = request.onabort = function () { then(request); };
    request.send(body);
  }
  function draw() {
    var list = part("news"), now = news + JSON.stringify(outbox), reply = list.querySelector(".crew [dir]");
    if (now === drawn) return;
    drawn = now;
    list.innerHTML = news;
    var newest = list.querySelector(".crew [dir]");
    if (newest && (!reply || reply.textContent !== newest.textContent)) {
      part("board").scrollTop = 0;
      if (!/INPUT|TEXTAREA/.test(document.activeElement.tagName)) scrollTo(0, 0);
    }
    outbox.forEach(function (message) {
      var card = document.createElement("li");
      function line(tag, label, text) {
        if (!text) return;
        var row = card.appendChild(document.createElement("p"));
        row.dir = "auto";
        row.appendChild(document.createElement(tag)).textContent = label + text;
      }
      line("b", message.sos ? "SOS · " : "", WORDS.waiting);
      line("span", "", message.text);
      line("span", WORDS.said_place + " ", message.place);
      line("span", WORDS.said_people + " ", message.people);
      list.insertBefore(card, list.firstChild);
    });
  }
  function save() {
    var kept = outbox.length ? "#" + encodeURIComponent(JSON.stringify(outbox)) : "";
    attempt(function () { history.replaceState(null, "", "/" + who + kept); });
    [].forEach.call(document.querySelectorAll("nav button"), function (button) {
      button.setAttribute("formaction", "/" + kept);
    });
    document.forms[1].setAttribute("action", "/" + kept);
    draw();
  }
  function keep(message) {
    if (!message.id || outbox.some(function (each) { return each.id === message.id; })) return;
    outbox.push(message);
    outbox.sort(function (a, b) { return a.at - b.at; });
    attempt(function () { localStorage.setItem("out " + message.id, JSON.stringify(message)); });
  }
  {# An SOS has a line of its own, so that no text holds it up. #}
  function send(sos) {
    var message = outbox.filter(function (each) { return each.sos === sos; })[0];
    if (!message || busy[sos]) return;
    busy[sos] = true;
    var body = SAID.concat("id", "after", "sos").map(function (name) {
      return name + "=" + encodeURIComponent(message[name]);
    });
    ask("/send", body.join("&"), function (answer) {
      busy[sos] = false;
      var page = new DOMParser().parseFromString(answer.responseText || "<p>", "text/html");
      var ours = part("problem", page), refused = answer.status === 400 || answer.status === 413;
      if (!ours || (answer.status !== 200 && !refused)) {
        tell(ours ? WORDS.busy : WORDS.no_link);
        stuck = true;
        return;
      }
      outbox.splice(outbox.indexOf(message), 1);
      attempt(function () { localStorage.removeItem("out " + message.id); });
      if (refused) SAID.forEach(function (name) { fields[name].value = message[name] + fields[name].value; });
      if (refused || stuck) tell(ours.textContent);
      if (!refused && !outbox.length) fields.after.value = part("form", page).elements.after.value;
      answers += 1;
      news = part("news", page).innerHTML;
      save();
      send(sos);
    });
  }
  function look(then) {
    var before = answers;
    send("1");
    send("");
    ask("/news", null, function (answer) {
      if (answer.status === 200 && answers === before) news = answer.responseText;
      if (answer.status === 200 && stuck && !outbox.length) tell("");
      draw();
      then(answer.status === 200);
    });
  }
  function keepLooking() { look(function () { setTimeout(keepLooking, 2000); }); }
  part("send").onclick = part("sos").onclick = function () {
    var message = { sos: this.id === "sos" ? "1" : "", after: fields.after.value, at: Date.now() };
    message.id = fields.id.value + Math.random().toString(36).slice(2);
    var blank = true;
    SAID.forEach(function (name) {
      {# Half of a pair, as a cut emoji leaves it, cannot be sent. #}
      message[name] = fields[name].value.replace(/[\ud800-\udbff][\udc00-\udfff]|([\ud800-\udfff])/g, function (all, half) {
        return half ? "\ufffd" : all;
      });
      blank = blank && !message[name].trim();
    });
    {# A second tap finds the form empty. The node says if an SOS that it has is meant. #}
    if (blank && !message.sos && !message.after && !outbox.length) tell(WORDS.empty);
    if (blank && (!message.sos || outbox.some(function (each) { return each.sos; }))) return false;
    keep(message);
    if (!blank) fields.after.value = message.id;
    SAID.forEach(function (name) { fields[name].value = ""; });
    if (!stuck) tell("");
    save();
    part("board").scrollTop = 0;
    send(message.sos);
    return false;
  };
  part("check").onclick = function () {
    look(function (reached) {
      if (reached) return;
      tell(WORDS.no_link);
      stuck = true;
    });
    return false;
  };
  attempt(function () { JSON.parse(decodeURIComponent(location.hash.slice(1))).forEach(keep); });
  attempt(function () {
    Object.keys(localStorage).forEach(function (key) {
      if (key.indexOf("out ") === 0) attempt(function () { keep(JSON.parse(localStorage.getItem(key))); });
    });
  });
  save();
  keepLooking();
})();
