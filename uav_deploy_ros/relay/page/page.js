
// Optional, and in old syntax for old phones: shows news unasked, and sends again by itself.
(function () {
  var form = document.getElementById("form"), fields = form.elements, sos = "", again;
  var who = "?code=" + fields.code.value + "&lang=" + fields.lang.value;
  function part(id, page) { return (page || document).getElementById(id); }
  function ask(path, body, then, failed) {
    var request = new XMLHttpRequest();
    request.open(body ? "POST" : "GET", path + who);
    request.setRequestHeader("Content-Type", "application/x-www-form-urlencoded");
    request.timeout = 8000;
    request.onload = function () { then(request); };
    request.onerror = request.ontimeout = failed;
    request.send(body);
  }
  function look() {
    function later() { setTimeout(look, 2000); }
    ask("/news", null, function (answer) {
      if (answer.status === 200) part("news").innerHTML = answer.responseText;
      later();
    }, later);
  }
  function send() {
    var text = fields.text.value;
    var body = ["id", "text", "place", "people"].map(function (name) {
      return name + "=" + encodeURIComponent(fields[name].value);
    });
    function failed() {
      part("problem").textContent = NO_LINK;
      clearTimeout(again);
      again = setTimeout(send, 2000);
    }
    clearTimeout(again);
    ask("/send", body.join("&") + sos, function (answer) {
      var page = new DOMParser().parseFromString(answer.responseText, "text/html");
      if (!part("form", page)) return failed();
      fields.id.value = part("form", page).elements.id.value;
      if (answer.status === 409) return send();
      part("problem").textContent = part("problem", page).textContent;
      part("news").innerHTML = part("news", page).innerHTML;
      if (answer.status === 200 && fields.text.value === text) fields.text.value = "";
      part(answer.status === 200 ? "news" : "problem").scrollIntoView();
    }, failed);
  }
  part("send").onclick = part("sos").onclick = function () {
    if (!form.checkValidity()) return true;
    sos = this.id === "sos" ? "&sos=1" : "";
    send();
    return false;
  };
  history.replaceState(null, "", "/" + who);
  setTimeout(look, 1000);
})();
