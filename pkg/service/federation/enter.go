package federation

import (
	"cmp"
	"context"
	"errors"

	"github.com/sesame/sesame/pkg/internal/account"
	"github.com/sesame/sesame/pkg/internal/email"
	"github.com/sesame/sesame/pkg/internal/identity"
	"github.com/sesame/sesame/pkg/internal/table"
	"github.com/sesame/sesame/pkg/internal/web"
)

// enter signs in the user whom the subject is linked to, or else whoever has the vouched address.
// It returns where the browser goes next.
func (s *service) enter(r *web.Request, f *flow, p *profile, proof account.Proof) (string, error) {
	userID, err := s.linkedUser(r.Context(), p)
	if err != nil {
		return "", err
	}
	address, unvouched := s.verifiedEmail(p)
	if proof.UserID = userID; userID == "" {
		if proof.Email = address; unvouched != nil {
			return "", unvouched
		}
	}
	more := proof.Edit
	proof.Edit = func(u *account.User) ([]table.Write, error) {
		writes, err := s.attach(r.Context(), u, p, address, userID != "")
		if err != nil || more == nil {
			return writes, err
		}
		others, err := more(u)
		return append(writes, others...), err
	}
	grant, err := s.accounts.SignIn(r.Context(), proof, r.Visitor())
	if err != nil {
		return "", err
	}
	s.outbox.Welcome(r, grant)
	return f.Places.After(grant.NewUser), nil
}

// linkedUser returns "" for a subject that is new. So is one that was linked while the provider had
// another issuer; or another configuration, whose author could link any subject to anyone, unless
// the address bears the link out.
func (s *service) linkedUser(ctx context.Context, p *profile) (string, error) {
	if p.Subject == "" || len(p.Subject) > maxSubject {
		return "", errProfile.Because(errors.New("the subject is missing or too long"))
	}
	pointer, err := table.Load[account.Pointer](ctx, s.env.Table, identity.PointerKey(p.id()))
	if err != nil || pointer == nil {
		return "", err
	}
	linked, err := table.Load[identity.Identity](ctx, s.env.Table, identity.Key(pointer.UserID, p.id()))
	if err != nil || linked == nil || p.otherIssuer(linked) {
		return "", err
	}
	u, err := s.accounts.User(ctx, linked.UserID)
	if errors.Is(err, account.ErrNoUser) {
		return "", nil // The door finishes a deletion that was cut short.
	}
	if address, _ := s.verifiedEmail(p); err != nil || linked.Trust != p.trust && address != u.Email {
		return "", err
	}
	return u.ID, nil
}

// displace returns holder's link to the subject if that is out of date, with the event of its end.
func (s *service) displace(ctx context.Context, holder string, p *profile) (*identity.Identity, []table.Write, error) {
	old, err := table.Load[identity.Identity](ctx, s.env.Table, identity.Key(holder, p.id()))
	if old == nil || !p.otherIssuer(old) && old.Trust == p.trust {
		return nil, nil, cmp.Or[error](err, errLinkedToOther)
	}
	u, err := s.accounts.User(ctx, holder)
	if errors.Is(err, account.ErrNoUser) {
		return old, nil, nil
	}
	if err != nil {
		return nil, nil, err
	}
	return old, []table.Write{s.accounts.Event(ctx, u, "account.unlinked", old.About())}, nil
}

// attach returns the writes that link the subject to u, or bring the link up to date. If known,
// the link is what lets them in, so it must still be there.
func (s *service) attach(ctx context.Context, u *account.User, p *profile, address email.Address, known bool) ([]table.Write, error) {
	items, err := s.env.Table.Get(ctx, identity.PointerKey(p.id()), identity.Key(u.ID, p.id()), account.AddressKey(address))
	if err != nil {
		return nil, err
	}
	linked, err := table.Decode[identity.Identity](items[1])
	var writes []table.Write
	var old *identity.Identity
	// If the subject's holder also has the address, a racing sign-in has just made them. The commit
	// then fails, and the next go finds them.
	if holder := items[0].String("userId"); err == nil && holder != "" && holder != u.ID && holder != items[2].String("userId") {
		old, writes, err = s.displace(ctx, holder, p)
	}
	switch {
	case err != nil:
		return nil, err
	case linked == nil && known:
		return nil, errNotLinked
	case linked == nil:
		all, err := identity.List(ctx, s.env.Table, u.ID)
		if err != nil {
			return nil, err
		}
		if len(all) >= identity.Max {
			return nil, errTooManyLinks
		}
		linked = identity.New(u.ID, p.authority, p.providerID, p.Subject, s.env.Now())
		writes = append(writes, s.accounts.Event(ctx, u, "account.linked", linked.About()))
	case linked.Issuer != p.Issuer:
		linked.Tokens = "" // They are another issuer's.
	}
	linked.Issuer, linked.Email, linked.Scopes, linked.UpdatedAt = p.Issuer, cmp.Or(address, linked.Email), p.scopes, s.env.Now()
	if linked.Trust = p.trust; p.tokens != nil {
		if err := s.keep(ctx, linked, *p.tokens); err != nil {
			return nil, err
		}
	}
	if old != nil {
		return append(writes, linked.Replace(old)...), nil
	}
	return append(writes, linked.Save()...), nil
}

// link adds the subject to the account whose session asked for that.
func (s *service) link(r *web.Request, f *flow, caller *account.Caller, p *profile) error {
	userID, err := s.linkedUser(r.Context(), p)
	if err != nil {
		return err
	}
	address, unvouched := s.verifiedEmail(p)
	err = s.accounts.Change(r.Context(), caller, func(u *account.User) ([]table.Write, error) {
		switch {
		case userID == u.ID:
			// They are granting more scopes.
		case userID != "":
			return nil, errLinkedToOther
		case unvouched != nil:
			return nil, unvouched
		case address != u.Email:
			return nil, errOtherEmail
		}
		writes, err := s.attach(r.Context(), u, p, address, userID != "")
		return append(writes, f.spend()), err
	})
	if conflict, ok := errors.AsType[*account.Conflict](err); ok {
		if conflict.Key == f.key() {
			return errNoState
		}
		return errLinkedToOther
	}
	return err
}
