package faults_test

import (
	"flag"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/sesame/sesame/pkg/service/internal/stacktest"
)

// person, held and offer are the plain model: all that the stack should know, with no table and no epochs.
type person struct {
	id, address, role string
	banned, admin     bool
}

// held is a session's token, which is kept after it has ended.
type held struct {
	browser
	of    *person
	ended bool
	// kind is empty for a person's own browser. source is the session that gave any other kind.
	kind   string
	source *held
}

// offer is a mailed link. One that has a mover changes that person's address.
type offer struct {
	url, address string
	mover        *person
	spent        bool
	// outlived holds those who have since ended their sessions.
	outlived []*person
	// origin is set if someone made it for another.
	origin
}

type machine struct {
	*world
	admin, owner browser
	organization string
	people       []*person
	sessions     []*held
	offers       []*offer
	grants       []*grant
	keys         []*adminKey
	hook         *stacktest.Hook
}

var anyAddress = rapid.SampledFrom([]string{"a@example.com", "b@example.com", "c@example.com"})

// reporter sends the stack's failures to rapid, which shrinks them.
type reporter struct {
	testing.TB
	t *rapid.T
}

func (r reporter) Fatal(args ...any)                 { r.t.Fatal(args...) }
func (r reporter) Fatalf(format string, args ...any) { r.t.Fatalf(format, args...) }
func (r reporter) Errorf(format string, args ...any) { r.t.Fatalf(format, args...) }

func TestAccountsAndSessionsFollowAPlainModel(t *testing.T) {
	defaults := map[string]string{"rapid.seed": strconv.FormatUint(seed(), 10), "rapid.checks": "5", "rapid.nofailfile": "true"}
	if exhaustive() {
		defaults["rapid.checks"] = "500"
	}
	flag.Visit(func(given *flag.Flag) { delete(defaults, given.Name) })
	for name, value := range defaults {
		if err := flag.Set(name, value); err != nil {
			t.Fatal(err)
		}
	}
	t.Parallel()
	w := newWorld(t, inProcess)
	w.noLimits = true
	hook := stacktest.NewHook(t, "")
	w.redeploy("SESAME_INVITE_HOOK_URL=" + hook.URL)
	rapid.Check(t, func(rt *rapid.T) {
		w.reset(reporter{t, rt})
		m := &machine{world: w, admin: w.signedIn(root), hook: hook}
		m.owner, m.organization = w.organization()
		rt.Repeat(map[string]func(*rapid.T){
			"": m.check, "sign in": m.signInByCode, "guest": m.guest, "upgrade": m.upgrade, "ask for link": m.askForLink, "open link": m.openLink,
			"sign out": m.signOut, "revoke all": m.revokeAll, "revoke others": m.revokeOthers, "ban or unban": m.ban, "delete": m.delete,
			"ask to move": m.askToMove, "move": m.move, "membership": m.membership,
			"revoke one": m.revokeOne, "promote or demote": m.toggleAdmin, "create key": m.createKey, "revoke key": m.revokeKey,
			"invite": m.invite, "mint link": m.mintLink, "mint link by key": m.mintLinkByKey, "share": m.share, "invite to organization": m.inviteToOrganization,
			"approve": m.approve, "delegate": m.delegate, "impersonate": m.impersonate, "ask to reset": m.askToReset, "use grant": m.useGrant,
		})
		m.useAll()
	})
}

func pick[T any](t *rapid.T, label string, all []T, fits func(T) bool) T {
	all = slices.DeleteFunc(slices.Clone(all), func(one T) bool { return !fits(one) })
	if len(all) == 0 {
		t.Skip("there is no " + label)
	}
	return all[rapid.IntRange(0, len(all)-1).Draw(t, label)]
}

func live(s *held) bool    { return !s.ended }
func proven(s *held) bool  { return live(s) && s.of.address != "" && s.kind == "" }
func anyone(*person) bool  { return true }
func isGuest(s *held) bool { return live(s) && s.of.address == "" }

func (m *machine) holder(address string) *person {
	if i := slices.IndexFunc(m.people, func(p *person) bool { return p.address == address }); i >= 0 {
		return m.people[i]
	}
	return nil
}

// enter checks the answer to a good proof of an address.
func (m *machine) enter(r reply, address string) (in bool) {
	p := m.holder(address)
	if p != nil && p.banned {
		r.Want("403 BANNED_USER")
		return false
	}
	if p == nil {
		p = m.add(r, address)
	}
	m.sessions = append(m.sessions, &held{browser: m.Bearer(r.Want("200").Has("user.id", p.id).Field("token")), of: p})
	return true
}

func (m *machine) add(r reply, address string) *person {
	p := &person{id: r.Want("200").Field("user.id"), address: address}
	if slices.ContainsFunc(m.sessions, func(s *held) bool { return s.of.id == p.id }) {
		m.T.Fatalf("a new user got the used id %s", p.id)
	}
	m.people = append(m.people, p)
	return p
}

// end ends a person's sessions but one, and what has been mailed for them.
func (m *machine) end(p *person, keep *held) {
	for _, s := range m.sessions {
		s.ended = s.ended || s.of == p && s != keep || s.kind == impersonation && s.source.of == p
	}
	m.endOrigins(func(o *origin) bool { return o.maker != nil && o.maker.of == p && o.maker != keep })
	for _, g := range m.grants {
		g.ended = g.ended || g.opens == p
	}
	for _, o := range m.offers {
		o.outlived = append(o.outlived, p)
	}
}

// leave ends all that was sent to a person's address.
func (m *machine) leave(p *person) {
	for _, o := range m.offers {
		o.spent = o.spent || o.address == p.address
	}
	for _, g := range m.grants {
		g.ended = g.ended || hasAddress(p) && g.sentTo == p.address
	}
}

func (m *machine) forget(p *person) {
	m.end(p, nil)
	m.leave(p)
	m.people = slices.DeleteFunc(m.people, func(other *person) bool { return other == p })
}

func (m *machine) signInByCode(t *rapid.T) {
	address := anyAddress.Draw(t, "address")
	m.enter(m.signIn(m.Browser(), address), address)
}

func (m *machine) guest(*rapid.T) {
	r := m.Browser().Post("sign-in/anonymous", nil)
	m.sessions = append(m.sessions, &held{browser: m.Bearer(r.Field("token")), of: m.add(r, "")})
}

func (m *machine) upgrade(t *rapid.T) {
	s, address := pick(t, "guest", m.sessions, isGuest), anyAddress.Draw(t, "address")
	taken := m.holder(address) != nil
	if !taken {
		s.of.address = address
	}
	if s.ended = m.enter(m.signIn(s.browser, address), address); s.ended && taken {
		m.forget(s.of)
	}
}

func (m *machine) askForLink(t *rapid.T) {
	address := anyAddress.Draw(t, "address")
	m.Browser().Post("sign-in/magic-link", JSON{"email": address}).Want("200")
	m.offers = append(m.offers, &offer{url: m.link(address), address: address})
}

func (m *machine) openLink(t *rapid.T) {
	m.open(pick(t, "link", m.offers, func(o *offer) bool { return o.mover == nil }))
}

func (m *machine) open(o *offer) {
	r, p := m.Browser().Redeem(o.url), m.holder(o.address)
	if o.spent || o.ended || slices.Contains(o.outlived, p) {
		r.Want("400 INVALID_TOKEN")
	} else {
		o.spent = m.enter(r, o.address)
	}
}

func (m *machine) signOut(t *rapid.T) {
	s := pick(t, "session", m.sessions, proven)
	s.Post("sign-out", nil).Want("200")
	m.close(s)
}

// act posts with any session, and reports whether it was a live one.
func (m *machine) act(t *rapid.T, route string) (*held, bool) {
	s := pick(t, "session", m.sessions, func(s *held) bool { return s.of.address != "" && s.kind == "" })
	s.Post(route, nil).Want(map[bool]string{true: unauthorized, false: "200"}[s.ended])
	return s, !s.ended
}

func (m *machine) revokeAll(t *rapid.T) {
	if s, ok := m.act(t, "revoke-sessions"); ok {
		m.end(s.of, nil)
	}
}

func (m *machine) revokeOthers(t *rapid.T) {
	if s, ok := m.act(t, "revoke-other-sessions"); ok {
		m.end(s.of, s)
	}
}

func (m *machine) delete(t *rapid.T) {
	if s, ok := m.act(t, "delete-user"); ok {
		m.forget(s.of)
		m.wantGone(s.of.id)
	}
}

func (m *machine) ban(t *rapid.T) {
	p := pick(t, "person", m.people, anyone)
	if p.banned = !p.banned; p.banned {
		m.end(p, nil)
	}
	m.admin.Post(map[bool]string{true: "admin/ban-user", false: "admin/unban-user"}[p.banned], JSON{"userId": p.id}).Want("200")
}

func (m *machine) askToMove(t *rapid.T) {
	s, address, before := pick(t, "session", m.sessions, proven), anyAddress.Draw(t, "address"), len(m.mail)
	r := s.Post("change-email", JSON{"newEmail": address})
	if address == s.of.address {
		r.Want("400 EMAIL_UNCHANGED")
		return
	}
	r.Want("200")
	for _, o := range m.offers {
		o.spent = o.spent || o.mover == s.of
	}
	if m.holder(address) == nil {
		m.offers = append(m.offers, &offer{url: m.link(address), address: address, mover: s.of})
	} else if len(m.mail) != before {
		t.Fatalf("%s is taken, and was mailed", address)
	}
}

func (m *machine) move(t *rapid.T) {
	o := pick(t, "change", m.offers, func(o *offer) bool { return o.mover != nil })
	s := pick(t, "session", m.sessions, proven)
	switch r := s.Get(o.url); {
	case s.of != o.mover:
		r.Want(entered + "?error=INVALID_USER")
	case o.spent || slices.Contains(o.outlived, s.of):
		// If its address has had one user since and has another now, either reason is right.
		if m.holder(o.address) == nil || r.Outcome() != entered+"?error=EMAIL_TAKEN" {
			r.Want(badLink)
		}
	case m.holder(o.address) != nil:
		r.Want(entered + "?error=EMAIL_TAKEN")
	default:
		r.Want(entered)
		m.leave(s.of)
		m.offerUndo(s.of, o.address)
		s.of.address, o.spent = o.address, true
	}
}

func (m *machine) membership(t *rapid.T) {
	s, role := pick(t, "session", m.sessions, proven), rapid.SampledFrom([]string{"member", "admin", "owner", ""}).Draw(t, "role")
	switch p := s.of; {
	case p.role == role:
		t.Skip("nothing would change")
	case p.role == "":
		id := m.owner.Post("organization/invite-member", invitation(m.owner, m.organization, p.address, role)).Want("200").Field("id")
		s.Post("organization/accept-invitation", JSON{"invitationId": id}).Want("200")
	case role != "":
		m.owner.Post("organization/update-member-role", JSON{"memberId": p.id, "role": role}).Want("200")
	case rapid.Bool().Draw(t, "leaves"):
		s.Post("organization/leave", JSON{"organizationId": m.organization}).Want("200")
	default:
		m.owner.Post("organization/remove-member", JSON{"memberIdOrEmail": p.id}).Want("200")
	}
	s.of.role = role
}

// check asks the authorizer about every token that was ever given out.
func (m *machine) check(*rapid.T) {
	for _, s := range m.sessions {
		if s.ended {
			s.Get(whoami).Want("403")
			continue
		}
		r := s.Get(whoami).Want("200").Has("userId", s.of.id, "email", s.of.address)
		if r.Field("organizationId") != "" {
			r.Has("organizationRole", s.of.role)
		}
	}
	m.checkGrants()
	listed, members := m.owner.Get("organization/list-members"), 1
	roles := map[string]string{}
	for i := range must(strconv.Atoi(listed.Field("members.#"))) {
		roles[listed.Field("members."+strconv.Itoa(i)+".userId")] = listed.Field("members." + strconv.Itoa(i) + ".role")
	}
	for _, p := range m.people {
		if roles[p.id] != p.role {
			m.T.Fatalf("%+v is listed as %q", *p, roles[p.id])
		}
		if p.role != "" {
			members++
		}
	}
	listed.Has("total", strconv.Itoa(members))
	m.wantSoundTable()
}
