package web

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/tidelock/tidelock/internal/base/refusal"
	"github.com/tidelock/tidelock/internal/base/units"
	"github.com/tidelock/tidelock/internal/run/station"
	"github.com/tidelock/tidelock/internal/store/runlog"
)

var errBusy = errors.New("the run did not take the order in time: it takes orders while the rig plays, or while it follows a feed")

// An Order is an operator's command as it was typed.
type Order struct {
	Action string `json:"action"`
	Target string `json:"target,omitempty"` // a ship or a signal
	Value  string `json:"value,omitempty"`  // with its unit
}

// Command reads the order.
func (o Order) Command() (c runlog.Command, err error) {
	switch c.Action = strings.ReplaceAll(o.Action, "-", "_"); c.Action {
	case "speed":
		c.Value, err = units.Number(o.Value)
	case "step":
		c.Value, err = units.Number(cmp.Or(o.Value, "1"))
	case "set":
		c.Signal = o.Target
		c.Value, err = units.Number(o.Value)
	case "release":
		c.Signal = o.Target
	case "heading":
		c.Ship = o.Target
		c.Value, err = units.Number(strings.TrimSuffix(strings.TrimSuffix(o.Value, "deg"), "°"))
	case "ship_speed":
		c.Ship = o.Target
		c.Value, err = units.Speed(o.Value)
	case "constant":
		c.Signal = o.Target
		if dot := strings.LastIndexByte(o.Target, '.'); dot >= 0 {
			c.Device, c.Signal = o.Target[:dot], o.Target[dot+1:]
		}
		c.Value, err = units.Number(o.Value)
	}
	return c, err
}

// A Client talks to a run at the address that it printed.
type Client struct {
	Address, Token string
}

// Send gives an order, and returns the command as it was logged.
func (c Client) Send(ctx context.Context, o Order) (runlog.Command, error) {
	command, err := o.Command()
	if err != nil {
		return command, refusal.Mark(err)
	}
	return ask[runlog.Command](ctx, c, "command", o, command.Action == "step")
}

// Get returns a signal's present value.
func (c Client) Get(ctx context.Context, signal string) (Value, error) {
	return ask[Value](ctx, c, "get?signal="+url.QueryEscape(signal), nil, false)
}

// Wait returns once a condition holds, or its time is up.
func (c Client) Wait(ctx context.Context, w Wait) (station.Awaited, error) {
	return ask[station.Awaited](ctx, c, "wait", w, true)
}

// ask posts a body, or gets the route if that is nil.
func ask[T any](ctx context.Context, c Client, route string, body any, long bool) (answer T, err error) {
	if !strings.Contains(c.Address, "://") {
		c.Address = "http://" + c.Address
	}
	u, err := url.Parse(c.Address)
	if err != nil || u.Scheme != "http" || u.Port() == "" {
		return answer, refusal.Mark(errors.New("the address must be the one that 'tidelock run --listen' printed: http://HOST:PORT/#token=TOKEN"))
	}
	inAddress, _ := url.ParseQuery(u.EscapedFragment()) // a layout may stand beside the token
	method, text := http.MethodGet, []byte(nil)
	if body != nil {
		method = http.MethodPost
		text, _ = json.Marshal(body) // only text
	}
	if !long {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, 2*commandWait)
		defer cancel()
	}
	request, err := http.NewRequestWithContext(ctx, method, "http://"+u.Host+"/api/"+route, bytes.NewReader(text))
	if err != nil {
		return answer, refusal.Mark(err)
	}
	request.Header.Set("Authorization", "Bearer "+cmp.Or(inAddress.Get("token"), c.Token))
	response, err := new(http.Transport).RoundTrip(request) // no proxy and no redirect sees the token
	if err != nil {
		return answer, fmt.Errorf("no run answers at %s: %w", u.Host, err)
	}
	defer response.Body.Close()
	if text, err = io.ReadAll(io.LimitReader(response.Body, 64<<10)); err != nil {
		return answer, err
	}
	var r Reply[T]
	if response.StatusCode != http.StatusOK || json.Unmarshal(text, &r) != nil {
		r.Error = fmt.Sprintf("%s: %.200s", response.Status, bytes.TrimSpace(text))
	}
	if r.Error != "" {
		return answer, refusal.Mark(errors.New(r.Error))
	}
	return r.Value, nil
}
