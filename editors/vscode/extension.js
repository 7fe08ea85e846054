const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const settings = workspace.getConfiguration("tagloom");
  const model = settings.get("model");
  const server = { command: settings.get("command"), args: model ? ["lsp", "-m", model] : ["lsp"] };
  client = new LanguageClient("tagloom", "Tagloom", server, { documentSelector: ["tagloom"] });
  return client.start();
};

exports.deactivate = () => client?.stop();
