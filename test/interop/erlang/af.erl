%% An AF that plays one session, and prints a line for each thing that the PDF tells it.
-module(af).
-export([main/1, peer_up/3, peer_down/3, pick_peer/4, prepare_request/3, prepare_retransmit/3,
         handle_answer/4, handle_error/4, handle_request/3]).

-include_lib("diameter/include/diameter.hrl").

-define(GQ, 16777222).
-define(ORIGIN, #{'Origin-Host' => "af.ims.test", 'Origin-Realm' => "ims.test"}).
-define(ENABLED, 2).
-define(DISABLED, 3).

main([Address, Port]) ->
    register(af, self()),
    connect(Address, list_to_integer(Port)),
    Id = diameter:session_id("af.ims.test"),

    #{'Experimental-Result' := [#{'Vendor-Id' := 10415, 'Experimental-Result-Code' := Refusal}]} =
        call('AAR', Id, media(["deny out 17 from any to 10.45.0.2 50330"])),
    say("refused ~b", [Refusal]),

    #{'Result-Code' := [2001], 'Authorization-Token' := [Token]} =
        call('AAR', Id, #{'AF-Charging-Identifier' => ["icid-1"], 'Specific-Action' => lists:seq(0, 5)}),
    say("token ~s", [binary:encode_hex(Token)]),

    await({action, 3}),
    Enable = #{'Media-Component-Number' => 1, 'Flow-Status' => [?ENABLED]},
    #{'Result-Code' := [2001]} = call('AAR', Id, #{'Media-Component-Description' => [Enable]}),
    say("enabled", []),

    await(aborted),
    #{'Result-Code' := [2001]} = call('STR', Id, #{'Termination-Cause' => 1}),
    say("terminated", []),
    ok = diameter:stop_service(af),
    halt().

connect(Address, Port) ->
    ok = diameter:start(),
    Application = [{alias, gq}, {dictionary, gq}, {module, ?MODULE}, {answer_errors, callback}],
    ok = diameter:start_service(af, maps:to_list(?ORIGIN) ++ [
        {'Vendor-Id', 0}, {'Product-Name', "OTP"}, {'Auth-Application-Id', [?GQ]},
        {decode_format, map}, {string_decode, false}, {application, Application},
        {application, [{alias, base}, {dictionary, diameter_gen_base_rfc6733}, {module, ?MODULE}]}]),
    true = diameter:subscribe(af),
    {ok, Ip} = inet:parse_address(Address),
    {ok, _} = diameter:add_transport(af, {connect, [{transport_config, [{raddr, Ip}, {rport, Port}]}]}),
    receive #diameter_event{info = Info} when element(1, Info) == up -> ok
    after 20000 -> error(no_connection)
    end.

media(Filters) ->
    #{'Media-Component-Description' => [#{
        'Media-Component-Number' => 1, 'Media-Type' => [0], 'Flow-Status' => [?DISABLED],
        'Max-Requested-Bandwidth-UL' => [41000], 'Max-Requested-Bandwidth-DL' => [41000],
        'Media-Sub-Component' => [#{'Flow-Number' => 1, 'Flow-Description' => Filters}]}]}.

call(Name, Id, Avps) ->
    Common = ?ORIGIN#{'Session-Id' => Id, 'Auth-Application-Id' => ?GQ, 'Destination-Realm' => "lab.test"},
    diameter:call(af, gq, [Name | maps:merge(Common, Avps)], [{timeout, 20000}]).

await(Event) -> receive Event -> ok after 30000 -> error({missing, Event}) end.

say(Format, Values) -> io:format(Format ++ "~n", Values).

answer(Name, #{'Session-Id' := Id}, Avps) ->
    {reply, [Name | maps:merge(?ORIGIN#{'Session-Id' => Id, 'Result-Code' => [2001]}, Avps)]}.

handle_request(#diameter_packet{errors = [], msg = ['RAR' | Avps]}, _, _) ->
    #{'Specific-Action' := [Action]} = Avps,
    say("action ~b~s", [Action, charging(Avps)]),
    af ! {action, Action},
    Filters = ["permit out 17 from any to 10.45.0.2 50330", "permit in 17 from any to 198.51.100.7 49170"],
    answer('RAA', Avps, if Action == 0 -> media(Filters); true -> #{} end);
handle_request(#diameter_packet{errors = [], msg = ['ASR' | #{'Abort-Cause' := Cause} = Avps]}, _, _) ->
    say("abort ~b", [Cause]),
    {eval, answer('ASA', Avps, #{}), fun() -> af ! aborted end};
handle_request(#diameter_packet{errors = Errors}, _, _) ->
    say("bad request ~p", [Errors]),
    halt(1).

charging(#{'Access-Network-Charging-Address' := [Address], 'Access-Network-Charging-Identifier' := [Id]}) ->
    #{'Access-Network-Charging-Identifier-Value' := <<Gcid:32>>} = Id,
    io_lib:format(" ~s ~b", [inet:ntoa(Address), Gcid]);
charging(_) -> "".

handle_answer(#diameter_packet{errors = [], msg = [_ | Avps]}, _, _, _) -> Avps;
handle_answer(#diameter_packet{errors = Errors}, _, _, _) -> {bad_answer, Errors}.

handle_error(Reason, _, _, _) -> {error, Reason}.
peer_up(_, _, State) -> State.
peer_down(_, _, State) -> State.
pick_peer([Peer | _], _, _, _) -> {ok, Peer}.
prepare_request(Packet, _, _) -> {send, Packet}.
prepare_retransmit(Packet, _, _) -> {send, Packet}.
