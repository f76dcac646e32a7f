// The administrator's pages. Each state also goes through axe.
import assert from "node:assert/strict";
import { test } from "node:test";
import { looks, openSite } from "../harness/browser.js";
import { newAddress } from "../harness/stack.js";
import { Visitor } from "../harness/visitor.js";

const boss = newAddress();
const site = openSite(() => ({ SESAME_ADMINS: boss }));

for (const look of looks("ar")) {
  test(`a user is created, found, changed, impersonated, banned and deleted in ${look.locale}`, async (t) => {
    const chief = await site.person(t, look);
    const { page } = chief;
    const [ada, email] = [new Visitor(site.stack), newAddress()];
    const announced = () => page.locator("[role=status]:focus").waitFor();
    const andReload = (action) => Promise.all([page.waitForEvent("load"), action]).then(announced);
    const confirm = () => page.press("dialog[open] .primary", "Enter");
    chief.email = boss;
    await chief.signIn();

    await page.press("nav a[href$='/admin']", "Enter");
    await page.press("#create", "Enter");
    await page.keyboard.type("nobody");
    await confirm();
    await chief.hears("alert");
    await chief.check("create");
    await page.fill("#create-dialog input", email);
    await page.fill("#new-name", "Ada <b>");
    await andReload(confirm());
    await chief.sees("Ada <b>");

    const { user } = await ada.signIn(email);
    await page.goto("/admin");
    await page.getByRole("link", { name: boss }).waitFor();
    await chief.check("users");
    for (const text of [` ${email.slice(0, 20).toUpperCase()}`, user.id]) {
      await page.goto("/admin?q=nobody");
      await chief.hears("status");
      await page.fill("#query", text);
      await page.keyboard.press("Enter");
      await page.locator("#found a").waitFor();
      assert.deepEqual(await page.locator("#found a").allTextContents(), [email]);
    }
    await chief.press(email);
    await page.press("#edit-roles", "Enter");
    await page.keyboard.insertText("user، editor,");
    await andReload(confirm());
    assert.equal((await ada.client.getSession()).data.user.role, "user,editor");
    await chief.check("user");
    await andReload(page.press("[data-session]", "Enter"));
    assert.equal(await ada.signedInAs(), null);

    await page.press("#impersonate", "Enter");
    await confirm();
    await page.waitForURL("/account");
    await chief.check("impersonating");
    assert.equal((await chief.user()).email, email);
    await page.press("#stop-acting", "Enter");
    await page.waitForURL(`/admin?user=${user.id}`);

    await ada.signIn(email);
    await page.press("#ban", "Enter");
    await page.keyboard.type("Spam");
    await page.fill("#ban-days", "3");
    await chief.check("ban");
    await andReload(confirm());
    assert.equal(await ada.signedInAs(), null);
    await chief.check("banned");
    await andReload(page.press("#unban", "Enter"));
    await ada.signIn(email);
    await page.reload();
    await andReload(page.press("#end-all", "Enter"));
    assert.equal(await ada.signedInAs(), null);

    const fromPage = { headers: { origin: site.stack.url }, failOnStatusCode: true };
    await page.request.post("/api/auth/admin/set-role", { ...fromPage, data: { userId: user.id, role: "admin" } });
    await ada.signIn(email);
    await ada.client.$fetch("/admin/create-key", { method: "POST", body: { name: `billing-${look.locale}` } });
    await page.reload();
    await page.press("#remove", "Enter");
    await page.getByRole("dialog").getByText(`billing-${look.locale}`).waitFor();
    await chief.check("remove-with-keys");
    await andReload(confirm());
    assert.equal((await page.goto(`/admin?user=${user.id}`)).status(), 404);
  });
}
